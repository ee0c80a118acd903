package rules

import (
	"cmp"
	"math"

	"github.com/nashgan/nashgan/optim/internal/field"
)

// The numbers of a pace were chosen on internal/problems/suite.
const (
	// wander is the peak rate times √steps. Noise moves a weight by about that times its scale, however long the run.
	wander = 2.4
	// shortRun is the length below which the peak stops growing, and x has ever less time to wait for y.
	shortRun = 1000
	// longRun is the longest run whose start is stretched with it. With a y that lagged for longer, x would wander off.
	longRun = 4000
	// warmUp is the share of the run over which the rates rise, while SOAP finds its axes.
	warmUp = 0.02
	// slowStart takes its place for y between nets. While y lags the players circle, which shakes them out of a poor equilibrium.
	slowStart = 0.5
	// growth is the share of its distance from its start that an array's scale is at least. Noise alone can't feed so slow a growth.
	growth = 0.25
	// hurriedRun is the length below which a lone array's rate is in inverse proportion to it. It can then grow about a thousandfold.
	hurriedRun = 3000
	// usualNoise is the share of noise in x's gradient once the nets are well matched.
	usualNoise = 0.3
	// trainedNoise is the share from which x's gradient shows no way to go, as that of trained weights doesn't.
	trainedNoise = 0.5
	// noiseMemory is that of the running means of the noise.
	noiseMemory = 0.9
)

// pace gives the rates of a tuned step. An array's rate is its scale, times the peak, times the share of it that is in force.
type pace struct {
	// steps is the length of the run, or 0 if that is unknown.
	steps   int
	courses [2]course
	hasNet  [2]bool
	// waits means that two nets play on minibatches.
	waits bool
	// stretch is the length over longRun, if y starts slowly.
	stretch float64
	// noise has running means of the squares of what two batches' gradients of x don't agree on, and of their mean.
	noise []float64
	// warmth holds the share of its warm-up that x has behind it, if it waits.
	warmth []float64
	// shares are those of each player's peak that are in force at this step, and decays its decay over its peak.
	shares, decays [2]float64
}

// course is what one player's rate does over the run.
type course struct {
	// peak is over the array's scale, unless it was given.
	peak    float64
	isGiven bool
	// The rate rises for so many steps, holds for a share of the run, and falls along a power of a cosine to the share final.
	rise, hold, final, power float64
	// decay pulls a layer toward its start, as in AdamW, or it would grow until its units saturate. It sets in at leash times Glorot's scale.
	decay, leash float64
}

func newPace(e *Env, hasNet [2]bool) pace {
	given := e.constants
	c := pace{steps: given.Int("Schedule.Steps", 0), hasNet: hasNet, waits: hasNet[field.X] && hasNet[field.Y] && e.field.Batches != nil}
	c.noise, c.warmth = e.state.Vector("second.noise", 2), e.state.Vector("second.warmth", 1)
	span := float64(min(cmp.Or(c.steps, longRun/2), longRun))
	x := course{peak: wander / math.Sqrt(float64(max(shortRun, cmp.Or(c.steps, longRun/2)))), rise: warmUp * span, hold: 0.4, final: 0.003, power: 2}
	y := course{rise: x.rise, hold: x.hold, final: x.final, power: x.power}
	// Without a scaler there is no unit to tune a rate in.
	if x.isGiven = given.Has("Rate") || !e.spec.MeanSquare; x.isGiven {
		x.peak = given.Float("Rate", usualRate)
	}
	if x.isGiven && c.steps == 0 {
		x.rise, y.rise = 1, 1
	}
	lead, leads := 0.68, true
	switch y.isGiven = x.isGiven; {
	case given.Has("RateY"):
		y.peak, y.isGiven = given.Float("RateY", 0), true
	case given.Has("LeadY"), x.isGiven:
		lead = given.Float("LeadY", 1)
	default:
		leads = false
	}
	y.peak = cmp.Or(y.peak, lead*x.peak)
	if e.field.Batches != nil {
		// x comes to rest while y still follows it, and so averages y's noise. Otherwise a GAN's modes end up too narrow.
		y.hold, y.final = 0.25, 0.16
	}
	if c.waits {
		y.decay = 0.06 * min(lead, 4)
	}
	if c.waits && !leads {
		y.rise, c.stretch = slowStart*span, float64(c.steps)/longRun
		// x must stay supple enough to leave a poor equilibrium. But sharp modes need large weights, so it has a leash.
		x.decay, x.leash = 0.05, 2.5
	}
	c.courses = [2]course{x, y}
	if c.steps > 0 {
		for p := range c.courses {
			own := &c.courses[p]
			own.hold, own.final, own.power = given.Float("Schedule.Hold", own.hold), given.Float("Schedule.Final", own.final), given.Float("Schedule.Power", own.power)
		}
		c.courses[field.Y].final = given.Float("Schedule.FinalY", c.courses[field.Y].final)
	}
	return c
}

// advance sets the shares and the decays for a step.
func (c *pace) advance(step int) {
	t := float64(step + 1)
	for p, own := range c.courses {
		risen, left := min(1, t/own.rise), own.left(t, c.steps)
		if p == int(field.X) && c.waits && !own.isGiven {
			risen = c.warm(t) * c.patience(t)
		}
		c.shares[p] = risen * (own.final + (1-own.final)*left)
		// The decay lasts until x has stopped, or a GAN's modes drift from their shares. It then ends, and leaves no bias.
		c.decays[p] = own.decay * c.shares[p] * c.shares[p]
		if c.steps > 0 {
			c.decays[p] *= min(1, max(0, 10*(0.97-t/float64(c.steps))))
		}
	}
}

// left falls from 1 to 0 over a run. In one of unknown length it falls as a power, unless the rate was given.
func (c course) left(t float64, steps int) float64 {
	switch progress := t / float64(steps); {
	case steps == 0 && !c.isGiven:
		return math.Pow(1+t/600, -0.75)
	case steps == 0, progress <= c.hold:
		return 1
	default:
		return math.Pow((1+math.Cos(math.Pi*min(1, (progress-c.hold)/(1-c.hold))))/2, c.power)
	}
}

// warm goes on with x's warm-up as far as its gradient shows a way, so weights that are already trained start gently.
func (c *pace) warm(t float64) float64 {
	if c.noise[1] > 0 {
		c.warmth[0] += 2 * max(0, 1-c.noiseShare()/trainedNoise) / c.courses[field.X].rise
	}
	c.warmth[0] = min(1, max(c.warmth[0], t/(slowStart*longRun)))
	return c.warmth[0]
}

// patience is a factor on x's rate. If x's gradient has almost no noise, x is chasing a y that is too smooth or too slow for it.
// A normalised step would keep that up however weak the pull, and y would never see x at rest.
func (c *pace) patience(t float64) float64 {
	// No noise at all means that each batch has all the data, which says nothing.
	if c.noiseShare() <= 1e-9 {
		return 1
	}
	const least, mostStretch = 1.0 / 15, 10
	haste := 1 - float64(cmp.Or(c.steps, shortRun))/shortRun
	// A long run spends its further steps on waiting, the more so the less noise there is.
	leisure := math.Pow(max(1, min(c.stretch, t/(slowStart*longRun), mostStretch)), max(1, 1.5-c.noiseShare()))
	return max(least, haste, math.Pow(min(1, c.noiseShare()/usualNoise), 1.5)) / leisure
}

// of returns the rate and the decay at this step for a part of p's weights. width is that of a precondition.Part.
// A layer's scale is that of Glorot's weights. A lone array has none to go by, so it starts as if it had come the distance 1,
// and in a shorter run it hurries, so as to get as far.
func (c *pace) of(p field.Player, width, distance float64) (rate, decay float64) {
	const mostDecay, mostHurry = 0.05, 8
	own := c.courses[p]
	switch rate, decay = own.peak*c.shares[p], own.peak*c.decays[p]; {
	case own.isGiven:
		return rate, min(mostDecay, decay*math.Sqrt(width))
	case width > 0:
		if own.leash > 0 {
			decay *= min(1, max(0, distance*math.Sqrt(width)-own.leash))
		}
		return rate * max(1/math.Sqrt(width), growth*distance), min(mostDecay, decay)
	}
	steps := float64(cmp.Or(c.steps, longRun))
	hurry := min(mostHurry, max(1, math.Sqrt(hurriedRun*max(shortRun, steps))/steps))
	if c.hasNet[p] {
		// Beside a net it is often a logarithm, as of a temperature, which must not grow so fast.
		return rate * growth * max(hurry, distance), 0
	}
	return rate * growth * hurry * max(1, distance), 0
}

// travelMemory makes a travel look back over a twentieth of the run. Steps count by their rate, since the last ones are too short to tell anything.
func (c *pace) travelMemory(p field.Player, step int) float64 {
	const shortest = 50
	return math.Exp(-travelEvery * c.shares[p] / max(shortest, float64(cmp.Or(c.steps, step))/20))
}

// observeNoise takes one step's squares.
func (c *pace) observeNoise(noise, total float64) {
	c.noise[0], c.noise[1] = noiseMemory*c.noise[0]+(1-noiseMemory)*noise, noiseMemory*c.noise[1]+(1-noiseMemory)*total
}

// noiseShare is the share of noise in x's gradient, or 0 if none was measured.
func (c *pace) noiseShare() float64 {
	if c.noise[1] == 0 {
		return 0
	}
	return min(1, c.noise[0]/c.noise[1])
}
