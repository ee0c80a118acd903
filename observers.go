package nashgan

import (
	"fmt"

	"github.com/nashgan/nashgan/optim"
)

// evaluationIsDue reports whether the run has never been scored, or its last step ended one of so many equal parts.
func (t *trainer) evaluationIsDue() bool {
	done, all, evaluations := int64(t.Now.Step), int64(t.Settings.Steps), int64(t.recipe.Evaluations)
	return len(t.Scheduled) == 0 || done*evaluations/all > (done-1)*evaluations/all
}

// scorer scores the averaged generator when an evaluation is due, and at the end.
type scorer struct{}

func (s scorer) begin(t *trainer) error {
	if len(t.Scheduled) > 0 {
		return nil
	}
	return s.afterStep(t)
}

func (s scorer) afterStep(t *trainer) error {
	if !t.evaluationIsDue() {
		return nil
	}
	err := s.score(t, t.Now.Step == t.Settings.Steps)
	t.Scheduled = append(t.Scheduled, t.Now)
	return err
}

func (s scorer) end(t *trainer) error {
	if t.concluded {
		return nil
	}
	return s.score(t, true)
}

func (scorer) score(t *trainer, final bool) (err error) {
	if t.Report, err = t.data.Judge(t.draws(t.average), final); err != nil {
		return fmt.Errorf("step %d: %w", t.Now.Step, err)
	}
	t.Now, t.concluded = t.Now.Scored(t.Report.Scores), final
	return nil
}

// reporter calls Config.Progress.
type reporter struct {
	idle
	progress Progress
}

func (r *reporter) afterStep(t *trainer) error {
	if t.Settings.Progress == nil {
		return nil
	}
	p := &r.progress
	if latest := t.Scheduled[len(t.Scheduled)-1]; p.Status == "" || latest.Step != p.Latest.Step {
		p.Latest, p.Status = latest, t.Kind.Status(latest.Named)
	}
	p.Step, p.Steps = t.Now.Step, t.Settings.Steps
	t.Settings.Progress(*p)
	return nil
}

// certifier checks the last weights of both nets, on one large batch that no step has used.
type certifier struct{ idle }

func (certifier) end(t *trainer) error {
	if t.Settings.SkipCertificate || t.recipe.SkipCertificate {
		return nil
	}
	game, err := t.game.WithBatch(t.Settings.CertificateBatch())
	if err != nil {
		return err
	}
	if err := game.Draw(t.Now.Step, 0); err != nil {
		return err
	}
	certificate, err := optim.Check(game, t.optimizer.Z(), &optim.Settings{Seed: t.Settings.Seed})
	if err != nil {
		return fmt.Errorf("step %d: %w", t.Now.Step, err)
	}
	t.Certificate = &certificate
	return nil
}

// idle lets an observer leave out the events that it has no use for.
type idle struct{}

func (idle) begin(*trainer) error     { return nil }
func (idle) afterStep(*trainer) error { return nil }
func (idle) end(*trainer) error       { return nil }
