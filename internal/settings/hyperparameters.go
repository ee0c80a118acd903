package settings

import (
	"github.com/nashgan/nashgan/internal/nets"
)

// Settings describe a run. As JSON they are the "config" of its summary and its checkpoint, which leave out what the run doesn't use.
type Settings struct {
	Config
	Hyperparameters
}

// Hyperparameters are the settings that only the defaults give.
type Hyperparameters struct {
	// Ranks says that the nets see a table through package ranks, and Residual is that of nets.Model.
	Ranks    bool `json:"ranks,omitempty"`
	Residual bool `json:"residual,omitempty"`
	// CompleteRows says that the run has only those of its table's rows that have no blank. Only a migration sets it.
	CompleteRows bool `json:"complete_rows,omitempty"`
	// DataScale is the standard deviation that the centred data is scaled to. Zero leaves it raw.
	DataScale     float64   `json:"data_scale,omitempty"`
	Generator     nets.Init `json:"generator_init,omitzero"`
	Discriminator nets.Init `json:"discriminator_init,omitzero"`

	// Channels has those of each convolution of the nets for images, from the finest on. Augmentation is the chance of each of its changes.
	Channels     []int   `json:"channels,omitempty"`
	Augmentation float64 `json:"augmentation,omitempty"`

	// These make the nets.InstanceNoise. Its deviation is annealed over NoiseShare of the schedule, or up to LongestNoiseShare
	// if clusters lie far apart. NoiseFloor stays on every column, and up to RoundingNoise on a rounded one.
	InstanceNoise     float64 `json:"blur,omitempty"`
	NoiseShare        float64 `json:"blur_share,omitempty"`
	LongestNoiseShare float64 `json:"longest_blur_share,omitempty"`
	RoundingNoise     float64 `json:"rounding_blur,omitempty"`
	SlopeAnnealing    float64 `json:"softening,omitempty"`
	NoiseFloor        float64 `json:"blur_floor,omitempty"`
	Smoothing         float64 `json:"smoothing,omitempty"`
	// EntropyBonus weighs the entropy bonus of the generator's learned output noise.
	EntropyBonus float64 `json:"haze,omitempty"`
	// Reweighting has the generator learn a weight for each draw, once ReweightingFrom of the schedule is over.
	Reweighting     bool    `json:"reweighting,omitempty"`
	ReweightingFrom float64 `json:"reweighting_from,omitempty"`
	// Stratified spreads each batch evenly over the data and over the latent noise.
	Stratified bool `json:"stratified,omitempty"`

	// These make the optim.Schedule of the rates.
	Hold   float64 `json:"hold,omitempty"`
	Final  float64 `json:"final,omitempty"`
	FinalY float64 `json:"final_y,omitempty"`
	Power  float64 `json:"power,omitempty"`
	// Average is the decay of the moving average of the generator's weights, which samples come from.
	Average float64 `json:"average,omitempty"`
	Decay   float64 `json:"decay,omitempty"`
	// ScheduleSteps is the length that the run began with. Steps beyond it keep the final rates.
	ScheduleSteps int `json:"schedule_steps"`

	// OwnGenerator and OwnDiscriminator say that the net came from a builder.
	OwnGenerator     bool `json:"own_generator,omitempty"`
	OwnDiscriminator bool `json:"own_discriminator,omitempty"`

	// Adaptive records that the rule sets its own rates. Implicit is in the runs of earlier releases, whose "second" had several forms.
	Adaptive bool `json:"adaptive,omitempty"`
	Implicit bool `json:"implicit,omitempty"`

	// The rest are those of optim.Settings, and apply to some algorithms only.
	LeadY              float64 `json:"lead_y,omitempty"`
	CurvatureX         float64 `json:"curvature_x,omitempty"`
	Optimism           float64 `json:"optimism,omitempty"`
	PullY              float64 `json:"pull_y,omitempty"`
	LanczosEvery       int     `json:"lanczos_every,omitempty"`
	Mu                 float64 `json:"mu,omitempty"`
	Kappa              float64 `json:"kappa,omitempty"`
	Rounds             int     `json:"rounds,omitempty"`
	CurvatureBatch     int     `json:"curvature_batch,omitempty"`
	Momentum           float64 `json:"momentum,omitempty"`
	DiscriminatorSteps int     `json:"discriminator_steps,omitempty"`
	AuxiliaryRatio     float64 `json:"auxiliary_ratio,omitempty"`
	// CorrectionWeight is consensus's γ, or the size of sga's λ.
	CorrectionWeight float64 `json:"correction_weight,omitempty"`
	RidgeDamping     float64 `json:"ridge_damping,omitempty"`
}

// hyperparameterRows has those that need a check when they are read from a file, or a label in compare.
func (s *Settings) hyperparameterRows() []Row {
	return []Row{
		{Key: "data_scale", Value: Positive(&s.DataScale)},
		{Key: "channels", Value: layers(&s.Channels), Follows: "size"},
		{Key: "augmentation", Value: share(&s.Augmentation)},
		{Key: "blur", Follows: "init"},
		{Key: "blur_share", Value: share(&s.NoiseShare), Follows: "steps"},
		{Key: "longest_blur_share", Value: share(&s.LongestNoiseShare)},
		{Key: "rounding_blur", Value: Positive(&s.RoundingNoise)},
		{Key: "smoothing", Value: Positive(&s.Smoothing)},
		{Key: "softening", Follows: "own_discriminator"},
		{Key: "haze", Follows: "own_generator"},
		{Key: "reweighting", Follows: "own_generator"},
		{Key: "reweighting_from", Value: share(&s.ReweightingFrom), Follows: "init"},
		{Key: "average", Value: share(&s.Average), Follows: "steps"},
		{Key: "own_generator", Shared: true},
		{Key: "own_discriminator", Shared: true},
		{Key: "curvature_batch", Value: countUpTo(&s.CurvatureBatch, s.Batch), Follows: "batch"},
		{Key: "momentum", Follows: "scaler"},
		{Key: "lead_y", Follows: "adaptive"},
		{Key: "implicit", Follows: "adaptive"},
		{Key: "mu", Follows: "adaptive"},
		{Key: "final", Follows: "adaptive"},
		{Key: "power", Follows: "adaptive"},
		{Key: "hold", Follows: "adaptive"},
		{Key: "final_y", Follows: "adaptive"},
		{Key: "decay", Follows: "adaptive"},
		{Key: "kappa", Follows: "adaptive"},
		{Key: "rounds", Follows: "adaptive"},
		{Key: "lanczos_every", Follows: "adaptive"},
	}
}
