package rules

// first is "second" without its curvature: optimistic SOAP at rates that it sets itself, on one gradient a step.
func first() Descriptor {
	return Descriptor{Name: "first", Scaler: "soap", Momentum: 0.5, SelfTuning: true, New: func(e *Env) Rule {
		e.useTuned(false)
		return nil
	}}
}
