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
	// The rates hold for a third of the run, to travel, and then fall along a squared cosine, to average the noise.
	hold, power = 1.0 / 3, 2
	// atRest is the share of its rate that a player ends with. A follower ends with more.
	atRest, following = 0.003, 0.16
	// endlessPower is the power of the step by which the rates fall in a run of unknown length, midway between Robbins and Monro's limits.
	endlessPower = 0.75
	// usualLead is y's peak over x's. A y that is any faster answers the noise of its batches. A critic that has no noise,
	// and whose curvature bounds its step, has safeLead: a slow one never grows sharp enough to see a small error.
	usualLead, safeLead = 2.0 / 3, 4
	// slowStart is the share of the run over which y's rate rises between nets. While y lags the players circle, which shakes them out of a poor equilibrium.
	slowStart = 0.5
	// growth is the share of its distance from its start that an array's scale is at least. Noise alone can't feed so slow a growth.
	growth = 0.25
	// mostHurry bounds how much faster a lone array is in a short run, where a step must stay a small part of its way.
	mostHurry = 8
	// decay pulls a layer toward its start, as in AdamW, or it would grow until its units saturate. No step takes off more than that share.
	decay = 0.05
	// leash is the distance, in Glorot's scales, at which x's decay sets in. Sharp modes need large weights.
	leash = 2.5
	// settledNoise is the share of noise from which x's gradient shows no clear way: the nets are well matched, or the weights are trained.
	settledNoise = 0.5
	// x's rate falls with this power of the noise's share, so that it waits in earnest, but never below leastPatience.
	patiencePower, leastPatience = 1.5, 1.0 / 15
	// mostLeisure bounds how much longer x waits in a long run, since it must still get there.
	mostLeisure = 10
	// noiseMemory is that of the running means of the noise.
	noiseMemory = 0.9
)

// pace gives the rates of a tuned step. An array's rate is its scale, times the peak, times the share of it that is in force.
type pace struct {
	// steps is the length of the run, or 0 if that is unknown.
	steps   int
	courses [2]course
	hasNet  [2]bool
	// waits means that two nets play on minibatches, and leads that the user has set y's pace, so it has no slow start.
	waits, leads bool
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
	decay, leash             float64
}

func newPace(e *Env, hasNet [2]bool, withCurvature bool) pace {
	given := e.constants
	c := pace{steps: given.Int("Schedule.Steps", 0), hasNet: hasNet}
	c.waits = c.isBetweenNets() && e.field.Batches != nil
	c.noise, c.warmth = e.state.Vector("second.noise", 2), e.state.Vector("second.warmth", 1)
	length := float64(cmp.Or(c.steps, longRun/2))
	span := min(length, longRun)
	x := course{peak: wander / math.Sqrt(max(shortRun, length)), rise: warmUp * span, hold: hold, final: atRest, power: power}
	// Without a scaler there is no unit to tune a rate in.
	if x.isGiven = given.Has("Rate") || !e.spec.MeanSquare; x.isGiven {
		x.peak = given.Float("Rate", usualRate)
	}
	if x.isGiven && c.steps == 0 {
		x.rise = 1
	}
	y, lead := x, usualLead
	switch c.leads = true; {
	case given.Has("RateY"):
		y.peak, y.isGiven = given.Float("RateY", 0), true
	case given.Has("LeadY"), x.isGiven:
		lead = given.Float("LeadY", 1)
		y.peak *= lead
	case withCurvature && c.isBetweenNets() && !c.waits:
		y.peak *= safeLead
	default:
		y.peak, c.leads = lead*y.peak, false
	}
	if e.field.Batches != nil {
		// x comes to rest while y still follows it, and so averages y's noise. Otherwise a GAN's modes end up too narrow.
		y.final = following
	}
	if c.waits {
		y.decay = given.Float("PullY", decay) * max(1, lead)
	}
	if c.waits && !c.leads {
		// x must stay supple enough to leave a poor equilibrium.
		y.rise, x.decay, x.leash = slowStart*span, decay, leash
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

func (c *pace) isBetweenNets() bool { return c.hasNet[field.X] && c.hasNet[field.Y] }

// isGiven reports whether the user has set a rate.
func (c *pace) isGiven() bool { return c.courses[field.X].isGiven || c.courses[field.Y].isGiven }

// advance sets the shares and the decays for a step.
func (c *pace) advance(step int) {
	t := float64(step + 1)
	for p, own := range c.courses {
		risen, left := min(1, t/own.rise), own.left(t, c.steps)
		if p == int(field.X) && c.waits && !own.isGiven {
			risen = c.warm(t) * c.patience(t)
		}
		c.shares[p] = risen * (own.final + (1-own.final)*left)
		// The decay ends with the run, and so leaves no bias.
		c.decays[p] = own.decay * c.shares[p] * left
	}
}

// left falls from 1 to 0 over a run. In one of unknown length it falls as a power, unless the rate was given.
func (c course) left(t float64, steps int) float64 {
	switch progress := t / float64(steps); {
	case steps == 0 && !c.isGiven:
		return math.Pow(1+2*t/shortRun, -endlessPower)
	case steps == 0, progress <= c.hold:
		return 1
	default:
		return math.Pow((1+math.Cos(math.Pi*min(1, (progress-c.hold)/(1-c.hold))))/2, c.power)
	}
}

// warm goes on with x's warm-up as far as its gradient shows a way, so weights that are already trained start gently.
func (c *pace) warm(t float64) float64 {
	if c.noise[1] > 0 {
		// At half of settledNoise this is the usual warm-up.
		c.warmth[0] += 2 * max(0, 1-c.noiseShare()/settledNoise) / c.courses[field.X].rise
	}
	c.warmth[0] = min(1, max(c.warmth[0], t/(slowStart*longRun)))
	return c.warmth[0]
}

// patience is a factor on x's rate. If x's gradient has almost no noise, x is chasing a y that is too smooth or too slow for it.
// A normalised step would keep that up however weak the pull, and y would never see x at rest.
func (c *pace) patience(t float64) float64 {
	// A y that leads needs no waiting for. No noise at all means that each batch has all the data, which says nothing.
	if c.leads || c.noiseShare() <= 1e-9 {
		return 1
	}
	haste := 1 - float64(cmp.Or(c.steps, shortRun))/shortRun
	// A long run spends its further steps on waiting.
	leisure := max(1, min(float64(c.steps)/longRun, t/(slowStart*longRun), mostLeisure))
	return max(leastPatience, haste, math.Pow(min(1, c.noiseShare()/settledNoise), patiencePower)) / leisure
}

// of returns the rate and the decay at this step for a part of p's weights. width is that of a precondition.Part.
// A layer's scale is that of Glorot's weights. A lone array has none to go by, so it starts as if it had come the distance 1,
// and in a shorter run it hurries, so as to get as far.
func (c *pace) of(p field.Player, width, distance float64) (rate, pull float64) {
	own := c.courses[p]
	switch rate, pull = own.peak*c.shares[p], own.peak*c.decays[p]; {
	case own.isGiven:
		return rate, min(decay, pull*math.Sqrt(width))
	case width > 0:
		if own.leash > 0 {
			pull *= min(1, max(0, distance*math.Sqrt(width)-own.leash))
		}
		return rate * max(1/math.Sqrt(width), growth*distance), min(decay, pull)
	}
	steps := float64(cmp.Or(c.steps, longRun))
	hurry := min(mostHurry, max(1, math.Sqrt(longRun*max(shortRun, steps))/steps))
	if c.hasNet[p] {
		// Beside a net it is often a logarithm, as of a temperature, which must not grow so fast.
		return rate * growth * max(hurry, distance), 0
	}
	return rate * growth * hurry * max(1, distance), 0
}

// travelMemory makes a travel look back over a twentieth of the run. Steps count by their rate, since the last ones are too short to tell anything.
func (c *pace) travelMemory(p field.Player, step int) float64 {
	return math.Exp(-measureEvery * c.shares[p] * 20 / float64(max(shortRun, cmp.Or(c.steps, step))))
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
