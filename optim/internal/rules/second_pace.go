package rules

import (
	"math"

	"github.com/nashgan/nashgan/optim/internal/field"
)

// pace gives the rates of a scheduledSecond. Its preconditioner divides them by the root
// of each layer's width. The constants here were fitted on internal/problems/suite.
type pace struct {
	// steps is the length of the run, or 0 if that is unknown. leadY is that of optim.Settings.
	steps int
	leadY float64
	// courses are the players' rates over the run. fading is what they would be without the user's Schedule, and serves the decay.
	courses, fading [2]course
	// noise has running means of ⟨d, P·d⟩ and of ⟨ω, P·ω⟩ for x, where d is what two batches' gradients don't agree on.
	noise []float64
	// travel holds x's distance from its start, over the length of Glorot's weights, and the share of its latest steps that added to that.
	travel []float64
}

func newPace(e *Env, steps int) pace {
	given := e.constants
	c := pace{steps: steps, leadY: given.Float("LeadY", 0), noise: e.state.Vector("second.noise", 2), travel: e.state.Vector("second.travel", 2)}
	c.courses, c.fading = c.usualCourses(), c.usualCourses()
	if steps > 0 {
		for p := range c.courses {
			own := &c.courses[p]
			own.hold, own.final, own.power = given.Float("Schedule.Hold", own.hold), given.Float("Schedule.Final", own.final), given.Float("Schedule.Power", own.power)
		}
		c.courses[field.Y].final = given.Float("Schedule.FinalY", c.courses[field.Y].final)
	}
	return c
}

// The noise in x's gradient and x's travel are measured every so many steps.
const noiseEvery, travelEvery = 4, 20

// A run of more than longRun steps starts as one of longRun does, and then slows down. With its warm-up and its rates
// merely stretched, y would lag for thousands of steps, and x would wander off meanwhile.
const longRun = 4000

// stretch is 1 in a run that isn't long. In a long one it grows with the steps taken, to the length over longRun at the middle.
func (c pace) stretch(step int) float64 {
	if c.leadY > 0 {
		return 1
	}
	return max(1, float64(min(c.steps, 2*step))/longRun)
}

// settling returns a power of the stretch. The powers were fitted on stretches up to 10, so it stays level beyond.
func (c pace) settling(step int, power float64) float64 {
	return math.Pow(min(10, c.stretch(step)), power)
}

// peak is the highest rate. Noise moves a weight by about rate·√steps, so at 2/√steps
// it may wander as far as Glorot's weights are large, however long the run.
func (c pace) peak(step int) float64 {
	if c.steps == 0 {
		return 0.05
	}
	return 2.4 / math.Sqrt(max(shortRun, c.span())*c.stretch(step))
}

// span is the length of the run whose start this one shares.
func (c pace) span() float64 {
	if c.leadY > 0 {
		return float64(c.steps)
	}
	return float64(min(c.steps, longRun))
}

// rates returns each player's rate at a step.
func (c pace) rates(step int) [2]float64 {
	courses, peak := c.courses, c.peak(step)
	return [2]float64{peak * courses[field.X].at(step, c.steps) * c.patience(step), peak * courses[field.Y].at(step, c.steps) * c.settling(step, -0.3)}
}

// usualCourses returns both players'. Unless it has a lead, y starts slowly: while it lags the players circle, which shakes
// them out of a poor equilibrium. x comes to rest while y still follows it, or a GAN's modes end up too narrow.
func (c pace) usualCourses() [2]course {
	x, y := course{ratio: 1, warmUp: 0.02, hold: 0.4, final: 0.003, power: 2}, course{ratio: 0.68, warmUp: 0.5, hold: 0.25, final: 0.16, power: 2}
	if c.leadY > 0 {
		y.ratio, y.warmUp = c.leadY, x.warmUp
	} else if c.steps > longRun {
		share := longRun / float64(c.steps)
		x.warmUp, y.warmUp = share*x.warmUp, share*y.warmUp
	}
	return [2]course{x, y}
}

// course is a player's share of the peak: ratio, once it has warmed up and until it falls to final times that.
type course struct{ ratio, warmUp, hold, final, power float64 }

func (c course) at(step, steps int) float64 {
	t := float64(step + 1)
	if steps == 0 {
		return c.ratio * min(1, t/(2000*c.warmUp)) * math.Pow(1+t/600, -0.75)
	}
	progress, root := t/float64(steps), 1.0
	if progress > c.hold {
		root = math.Pow((1+math.Cos(math.Pi*min(1, (progress-c.hold)/(1-c.hold))))/2, c.power/2)
	}
	return c.ratio * min(1, progress/c.warmUp) * (c.final + (1-c.final)*root*root)
}

// observeNoise takes one step's ⟨d, P·d⟩ and ⟨ω, P·ω⟩.
func (c pace) observeNoise(noise, total float64) {
	const share = 0.05
	c.noise[0] += share * (noise - c.noise[0])
	c.noise[1] += share * (total - c.noise[1])
}

// observeTravel takes x's distance from its start, and the length of its last step.
func (c pace) observeTravel(distance, step float64) {
	// A short straight run is more often an exploit of y's lag.
	if c.travel[1] = 0; step > 0 && distance > 1 {
		c.travel[1] = min(1, max(0, distance-c.travel[0])/(travelEvery*step))
	}
	c.travel[0] = distance
}

// patience is a factor on x's rate. If x's gradient has almost no noise, x is chasing a y that is too smooth or too slow
// for it. A normalised step would keep that up however weak the pull, and y would never see x at rest, so x slows down,
// unless it is heading straight for somewhere far. A long run has the time to wait more.
func (c pace) patience(step int) float64 {
	return max(c.noisiness()*c.settling(step, min(usualNoise, c.noiseShare())-1.6), c.straightness(), c.haste())
}

// shortRun is the length below which the peak rate stops growing, so that a run can't reach as far as a longer one.
const shortRun = 1000

// haste is above 0 in a short run, which has no time to wait for a y that starts slowly.
func (c pace) haste() float64 {
	if c.steps == 0 || c.leadY > 0 {
		return 0
	}
	return 1 - float64(c.steps)/shortRun
}

// noiseShare is the share of noise in x's gradient. It rises as y gets sharper.
func (c pace) noiseShare() float64 {
	// No noise at all means a full batch, which says nothing.
	if c.noise[0] <= 1e-9*c.noise[1] {
		return usualNoise
	}
	return min(1, c.noise[0]/c.noise[1])
}

// usualNoise is the noiseShare of a game whose players are well matched.
const usualNoise = 2.0 / 3

// straightness is near 1 only if x heads straight away from a distant start.
func (c pace) straightness() float64 { return math.Pow(c.travel[1], 4) }

// noisiness is 1 if x's gradient has enough noise, and falls to a fifteenth without.
func (c pace) noisiness() float64 {
	const least, enough = 0.05, 0.3
	return math.Pow(min(1, max(least, c.noiseShare())/enough), 1.5)
}

// decay returns the share of its distance from its start that a player gives up in a step at the given rate, as in AdamW. In a
// long run the weights would otherwise grow until the units saturate. It falls faster than the rate and ends at zero, so it leaves no bias.
// A generator needs large weights for sharp modes, so x is held back only when it drifts far out through noise, and only
// if y starts slowly: that is when x must stay supple enough to leave a poor equilibrium.
func (c pace) decay(p field.Player, step int, rate float64) float64 {
	const mostLead, mostDecay = 4, 0.05
	strength, fading := 0.0, c.fading[p]
	fading.ratio = min(fading.ratio, mostLead)
	switch {
	case p == field.Y:
		// In a long run, one strength would smooth a weak y until it is blind, and let a strong one learn the data by heart.
		strength = 0.06 * c.settling(step, min(0.5, 3*(c.noiseShare()-usualNoise)))
	case c.leadY == 0:
		strength = 0.05 * min(1, max(0, c.travel[0]-2.5)) * c.noisiness() * (1 - c.straightness())
	}
	// A y that leads soon makes up for the decay, and keeps it until x has stopped. Without it a GAN's modes drift from their shares.
	if c.leadY == 0 {
		fading.final = 0
	} else if c.steps > 0 {
		strength *= min(1, max(0, 10*(0.97-float64(step)/float64(c.steps))))
	}
	return min(mostDecay, strength*rate*fading.at(step, c.steps))
}
