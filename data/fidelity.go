package data

// Fidelity says how well samples stand in for a table. No score depends on a column's scale or its outliers.
type Fidelity struct {
	Verdict Verdict `json:"verdict"`
	// Detection is the AUC of boosted trees that tell samples from held-out rows. 0.5 is perfect.
	Detection float64 `json:"detection"`
	// Telltale names the column, or the pair, by which the trees tell most. TelltaleDetection is their AUC on it alone.
	Telltale          []string `json:"telltale"`
	TelltaleDetection float64  `json:"telltale_detection"`
	// Marginal is the Kolmogorov-Smirnov distance of WorstColumn from the training rows, or for text the total variation. 0 is perfect.
	Marginal    float64 `json:"marginal"`
	WorstColumn string  `json:"worst_column"`
	// Membership is the AUC of guessing which rows were trained on, from their distance to the nearest sample. Nearness is
	// the chance that a sample lies nearer to a training row than those do to other people's. Fresh real rows score 0.5 in both.
	Membership float64 `json:"membership"`
	Nearness   float64 `json:"nearness"`
	// Copies is the share of the samples that equal a training row, but for identifiers. Fresh real rows would have CopiesByChance.
	Copies         float64 `json:"copies"`
	CopiesByChance float64 `json:"copies_by_chance"`
	// Noise is the share of the generator's variance that the run has replaced by noise, to keep samples away from its rows.
	Noise float64 `json:"noise"`
	// TooNear says that Membership, Nearness or Copies is high, beyond chance. Its absence is no guarantee of privacy.
	TooNear bool `json:"too_near"`
}

// Verdict sums up Detection and Marginal.
type Verdict string

// The verdicts on samples of a table.
const (
	// Close means a Detection of at most 0.7, and no column more than 0.05 off, as far as the table's size lets one tell.
	Close    Verdict = "close"
	NotClose Verdict = "not close"
	// TooFewRows means that no fault was found, but that under 20 held-out rows are too few to look.
	TooFewRows Verdict = "too few rows"
)
