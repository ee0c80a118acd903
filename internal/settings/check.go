package settings

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/nets"
)

// These limits lie far above real use. They turn a typo into an error, where it would exhaust memory.
const (
	// MaxWidth is the most units of a layer.
	MaxWidth  = 4096
	maxSteps  = math.MaxInt32
	maxBatch  = 1 << 20
	maxDepth  = 64
	maxMemory = 4 << 30
)

// Check refuses what is wrong whatever the data.
func (s Settings) Check() error {
	for _, r := range s.rows() {
		if r.problem != "" {
			return &Error{r.Flag(), r.problem}
		}
	}
	switch {
	case s.Steps > 0 && s.Epochs > 0:
		return Errorf("epochs", "steps and epochs both set the length of the run; give one of them")
	case s.Table != nil && s.Source != nil:
		return Errorf("data", "Table and Source both give the data; set one of them")
	}
	return nil
}

// CheckStored checks the settings of a file that holds so many numbers, for nets on dim columns.
// The optimizer and the nets check their own.
func (s Settings) CheckStored(dim, numbers int) error {
	if s.Algo == "" || s.Loss == "" || s.Batch == 0 || s.Latent == 0 {
		return errors.New("a setting is missing")
	}
	if err := s.Check(); err != nil {
		return err
	}
	// Settings must not make us build nets far larger than the file.
	generator, discriminator := s.netSizes(dim)
	switch {
	case s.ScheduleSteps < 1 || s.ScheduleSteps > s.Steps:
		return fmt.Errorf("it takes %d steps, on a schedule of %d", s.Steps, s.ScheduleSteps)
	case !s.OwnGenerator && generator > float64(numbers), !s.OwnDiscriminator && discriminator > float64(numbers):
		return errors.New("its settings describe more weights than it holds")
	}
	return s.checkTogether(dim, s.Config)
}

// checkTogether finds choices that are each in range, but can't be combined. Its cures point to usual.
func (s Settings) checkTogether(dim int, usual Config) error {
	c := s.Config
	if rate := c.LR * c.LRRatio; rate == 0 && !s.Adaptive || math.IsInf(rate, 0) {
		return Errorf("lr", "%v times the ratio %v is out of range; try a rate near %v", c.LR, c.LRRatio, usual.LR)
	}
	if c.Penalty > 0 && nets.DefaultPenalty(c.Loss) == 0 {
		return Errorf("penalty", "the loss %s has no penalty; leave it out, or choose the loss %s, %s, %s or %s", c.Loss, gan.Bounded, gan.WGANGP, gan.R1, gan.Relativistic)
	}
	if need := c.memory(dim); need > maxMemory {
		culprit, layers, usualBatch, usualDiscriminator := "hidden", c.Hidden, c, c
		usualBatch.Batch, usualDiscriminator.DiscriminatorHidden = usual.Batch, nil
		if usualBatch.memory(dim) <= maxMemory {
			culprit = "batch"
		} else if usualDiscriminator.memory(dim) <= maxMemory {
			culprit, layers = "discriminator-hidden", c.DiscriminatorHidden
		}
		return Errorf(culprit, "layers %v and latent %d at batch %d need about %.0f GiB, and the limit is %d; make them smaller",
			layers, c.Latent, c.Batch, math.Ceil(need/(1<<30)), maxMemory>>30)
	}
	return nil
}

// memory estimates a run's bytes from above. The solvers and the certificate keep some 80 float64
// copies of each weight. Each unit has ten float32 arrays as long as the batch, in up to ten passes through a net.
func (c Config) memory(dim int) float64 {
	generator, discriminator := c.netSizes(dim)
	return 80*8*(generator+discriminator) + 100*4*float64(c.units()+dim)*float64(c.Batch)
}

// netSizes counts the weights of the built-in nets.
func (c Config) netSizes(dim int) (generator, discriminator float64) {
	size := func(in int, hidden []int, out int) (weights float64) {
		for _, width := range slices.Concat(hidden, []int{out}) {
			weights, in = weights+float64(in+1)*float64(width), width
		}
		return weights
	}
	return size(c.Latent, c.Hidden, dim), size(dim, c.discriminatorHidden(), 1)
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

// CertificateBatch is as large as the nets' size allows in little time and memory.
func (s Settings) CertificateBatch() int {
	return max(s.Batch, min(2048, 100000/max(1, s.units())))
}

// Notify shows a line to the user, unless it is empty.
func (s Settings) Notify(line string) {
	if s.Notice != nil && line != "" {
		s.Notice(line)
	}
}

// NotifyUnread names those of some settings that were given, and says where they have no effect.
func (s Settings) NotifyUnread(where string, keys ...string) {
	for _, r := range s.rows() {
		if r.shown != "" && slices.Contains(keys, r.Key) {
			s.Notify(fmt.Sprintf("-%s has no effect %s", r.Flag(), where))
		}
	}
}

// CheckBuilders refuses to put the weights of a user's net in a built-in one, or the reverse.
func (h Hyperparameters) CheckBuilders(c Config) error {
	if err := h.CheckGenerator(c); err != nil {
		return err
	}
	return checkBuilder("Discriminator", h.OwnDiscriminator, c.BuildDiscriminator != nil)
}

// CheckGenerator is CheckBuilders for sampling, which needs no discriminator.
func (h Hyperparameters) CheckGenerator(c Config) error {
	return checkBuilder("Generator", h.OwnGenerator, c.BuildGenerator != nil)
}

func checkBuilder(net string, needed, given bool) error {
	switch {
	case needed && !given:
		return fmt.Errorf("the run has a %s of its own, and a checkpoint holds only its weights; in Go, set Config.Build%s to the same builder", strings.ToLower(net), net)
	case given && !needed:
		return fmt.Errorf("the run has the built-in %s; leave Config.Build%s nil", strings.ToLower(net), net)
	}
	return nil
}
