package metrics

import (
	"encoding/json"
	"maps"
	"math"

	"github.com/nashgan/nashgan/data"
)

// Scores are numbers by name. One that doesn't apply is absent, and one that applies but has no value is NaN.
type Scores map[string]float64

// Get returns NaN for a score that is absent.
func (s Scores) Get(name string) float64 {
	if x, found := s[name]; found {
		return x
	}
	return math.NaN()
}

// MarshalJSON writes null for what is not finite.
func (s Scores) MarshalJSON() ([]byte, error) {
	if s == nil {
		return []byte("null"), nil
	}
	numbers := map[string]Number{}
	for name, x := range s {
		numbers[name] = Number(x)
	}
	return json.Marshal(numbers)
}

// UnmarshalJSON leaves out what is null.
func (s *Scores) UnmarshalJSON(text []byte) error {
	var numbers map[string]*float64
	if err := json.Unmarshal(text, &numbers); err != nil || numbers == nil {
		return err
	}
	*s = Scores{}
	for name, x := range numbers {
		if x != nil {
			(*s)[name] = *x
		}
	}
	return nil
}

// Name returns those of the fields that apply.
func Name(fields data.Scores) Scores {
	s := gather(cellsOf(&fields))
	maps.DeleteFunc(s, func(_ string, x float64) bool { return math.IsNaN(x) })
	if fields.ModesTotal == 0 {
		delete(s, "modes")
		delete(s, "modes_total")
	}
	return s
}

// Fields undoes Name. Nil scores give zero fields.
func (s Scores) Fields() (fields data.Scores) {
	if s != nil {
		s.scatter(cellsOf(&fields))
	}
	return fields
}

func cellsOf(s *data.Scores) []cell {
	return []cell{
		{"w1", &s.W1, nil}, {"tv", &s.TV, nil}, {"modes", nil, &s.Modes}, {"modes_total", nil, &s.ModesTotal},
		{"high_quality", &s.HighQuality, nil}, {"spread", &s.Spread, nil}, {"reverse_kl", &s.ReverseKL, nil},
		{"column_w1", &s.ColumnW1, nil}, {"correlation_gap", &s.CorrelationGap, nil},
	}
}

// cell is a field under its name in a run's files. It is either real or a count.
type cell struct {
	name  string
	real  *float64
	count *int
}

func gather(cells []cell) Scores {
	s := Scores{}
	for _, c := range cells {
		if c.count != nil {
			s[c.name] = float64(*c.count)
		} else {
			s[c.name] = *c.real
		}
	}
	return s
}

// scatter gives NaN to each real that s lacks, and leaves such a count alone.
func (s Scores) scatter(cells []cell) {
	for _, c := range cells {
		if x := s.Get(c.name); c.real != nil {
			*c.real = x
		} else if math.Abs(x) < 1<<53 {
			*c.count = int(x)
		}
	}
}

// Finite reports whether x is neither NaN nor infinite.
func Finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// Number is a float64 that JSON shows as null unless it is finite.
type Number float64

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if !Finite(float64(n)) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// UnmarshalJSON reads null as NaN.
func (n *Number) UnmarshalJSON(text []byte) error {
	// Decoding null changes nothing.
	*n = Number(math.NaN())
	return json.Unmarshal(text, (*float64)(n))
}
