package data

// Info describes the data of a run.
type Info struct {
	// Type is the kind of data, which is "mixture", "table" or "images".
	Type string `json:"type"`
	// Kind is where it came from: "builtin", "file", "stdin", "table" or "source". Path is a file's absolute path.
	Kind string `json:"kind"`
	Path string `json:"path,omitempty"`
	// Fingerprint is the same for the same mixture, or for the same names and rows, in whatever kind of file.
	Fingerprint string `json:"fingerprint"`
	// TrainingRows were trained on, and HeldOutRows are scored against. A mixture needs none held out.
	TrainingRows int `json:"training_rows"`
	HeldOutRows  int `json:"held_out_rows"`
	// Columns are those of the samples.
	Columns []Column `json:"columns"`
	// Images have no Columns. Their Shape is height and width, and then 3 if they have colour. Classes names their labels, if they have any.
	Shape   []int    `json:"shape,omitempty"`
	Classes []string `json:"classes,omitempty"`
}

// Values returns the number of values in a sample.
func (i Info) Values() int {
	values := max(1, len(i.Columns))
	for _, length := range i.Shape {
		values *= length
	}
	return values
}
