package nashgan

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/nashgan/nashgan/gan"
)

// plan is a Config with every default filled in, and the rest of its recipe.
type plan struct {
	Config
	recipe
}

// resolve fills in the defaults of a checked Config. parent is the run that Init names, or nil.
func (c Config) resolve(data outline, parent *Result) (plan, error) {
	p := c.defaults(data)
	if parent != nil {
		// Its modes are found, and the blur would only wear down their shape.
		p.takeNets(parent.plan())
		p.Blur = 0
		if p.DataScale == 0 {
			// This noise is sized for scaled data, and nets from a run of the paper's preset take it raw.
			p.BlurFloor, p.RoundingBlur, p.Smoothing = 0, 0, 0
		}
	}
	usual := p.Config
	c.Batch, c.Latent, c.Loss, c.Scaler = cmp.Or(c.Batch, p.Batch), cmp.Or(c.Latent, p.Latent), cmp.Or(c.Loss, p.Loss), cmp.Or(c.Scaler, p.Scaler)
	c.Hidden, c.DiscriminatorHidden = slices.Clone(c.Hidden), slices.Clone(c.DiscriminatorHidden)
	if len(c.Hidden) == 0 {
		if c.Hidden = p.Hidden; len(c.DiscriminatorHidden) == 0 {
			c.DiscriminatorHidden = p.DiscriminatorHidden
		}
	}
	steps, err := c.length(c.Batch, data.rows)
	if err != nil {
		return plan{}, err
	}
	c.Steps, c.Epochs, c.Columns = cmp.Or(steps, 12000), 0, slices.Clone(c.Columns)
	if c.Preset != paperPreset {
		p.fitToRun(c.Steps, c.Hidden)
	}
	c.LR, c.LRRatio, c.Penalty = cmp.Or(c.LR, p.LR), cmp.Or(c.LRRatio, p.LRRatio), cmp.Or(c.Penalty, c.Loss.DefaultPenalty())
	p.Config, p.CurvatureBatch, p.ScheduleSteps = c, min(p.CurvatureBatch, c.Batch), c.Steps
	p.OwnGenerator, p.OwnDiscriminator = c.BuildGenerator != nil, c.BuildDiscriminator != nil
	if p.OwnGenerator {
		p.Haze = 0
	}
	if p.OwnDiscriminator {
		p.Softening = 0
	}
	return p, c.checkTogether(data.dim, usual)
}

// length returns the steps that c asks for, or 0 if it doesn't say.
func (c Config) length(batch, rows int) (int, error) {
	perEpoch := (rows + batch - 1) / batch
	switch {
	case c.Epochs == 0:
		return c.Steps, nil
	case c.Source != nil:
		return 0, badSetting("epochs", "a Source has no end to count passes by; give Steps")
	case c.Epochs > maxSteps/perEpoch:
		return 0, badSetting("epochs", "%d is too many; use at most %d", c.Epochs, maxSteps/perEpoch)
	}
	return c.Epochs * perEpoch, nil
}

// checkTogether finds settings that are each in range, but can't be combined. Its cures point to usual.
func (c Config) checkTogether(dim int, usual Config) error {
	if rate := c.LR * c.LRRatio; rate == 0 || math.IsInf(rate, 0) {
		return badSetting("lr", "%v times the ratio %v is out of range; try a rate near %v", c.LR, c.LRRatio, usual.LR)
	}
	if c.Penalty > 0 && c.Loss.DefaultPenalty() == 0 {
		return badSetting("penalty", "the loss %s has no penalty; leave it out, or choose the loss %s, %s or %s", c.Loss, gan.Bounded, gan.WGANGP, gan.R1)
	}
	if need := c.memory(dim); need > maxMemory {
		culprit, layers, usualBatch, usualDiscriminator := "hidden", c.Hidden, c, c
		usualBatch.Batch, usualDiscriminator.DiscriminatorHidden = usual.Batch, nil
		if usualBatch.memory(dim) <= maxMemory {
			culprit = "batch"
		} else if usualDiscriminator.memory(dim) <= maxMemory {
			culprit, layers = "discriminator-hidden", c.DiscriminatorHidden
		}
		return badSetting(culprit, "layers %v and latent %d at batch %d need about %.0f GiB, and the limit is %d; make them smaller",
			layers, c.Latent, c.Batch, math.Ceil(need/(1<<30)), maxMemory>>30)
	}
	return nil
}

// memory estimates a run's bytes from above. A weight stands in some 80 float64
// vectors, of the solvers and the certificate. A unit has ten float32 arrays as
// long as the batch, in up to ten passes through a net.
func (c Config) memory(dim int) float64 {
	return 80*8*(netSize(c.Latent, c.Hidden, dim)+netSize(dim, c.discriminatorHidden(), 1)) + 100*4*float64(c.units()+dim)*float64(c.Batch)
}

// netSize counts the weights of a built-in net.
func netSize(in int, hidden []int, out int) (weights float64) {
	for _, width := range slices.Concat(hidden, []int{out}) {
		weights, in = weights+float64(in+1)*float64(width), width
	}
	return weights
}

func (c Config) discriminatorHidden() []int {
	if len(c.DiscriminatorHidden) > 0 {
		return c.DiscriminatorHidden
	}
	return c.Hidden
}

// units counts the generator's inputs, and the hidden units of the net that has more.
func (c Config) units() int {
	var units [2]int
	for net, hidden := range [...][]int{c.Hidden, c.discriminatorHidden()} {
		for _, width := range hidden {
			units[net] += width
		}
	}
	return c.Latent + max(units[0], units[1])
}

// certificateBatch is as large as the nets' size allows in little time and memory.
func (c Config) certificateBatch() int {
	return max(c.Batch, min(2048, 100000/max(1, c.units())))
}

func (c Config) divergenceCure(dim int) string {
	// Of the data, only its dimension bears on the default rates.
	usual := c.defaults(outline{dim: dim})
	if c.LR <= usual.LR && c.InitGain > 1 {
		return "try a lower -init-gain, such as 1"
	}
	if c.LR <= usual.LR && c.LRRatio > usual.LRRatio {
		return fmt.Sprintf("try a lower -lr-ratio, such as %.2g", usual.LRRatio)
	}
	return fmt.Sprintf("try a lower -lr, such as %.2g", min(usual.LR, c.LR/10))
}
