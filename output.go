package nashgan

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/run/checkpoint"
	"github.com/nashgan/nashgan/internal/run/metrics"
)

// writer keeps the snapshots that progress.png shows, and writes all the run's files at its end. It observes before the scorer.
type writer struct {
	saver *saver
	board *board
}

func (w writer) begin(t *trainer) error {
	if len(t.Scheduled) > 0 {
		return nil
	}
	return w.afterStep(t)
}

func (writer) afterStep(t *trainer) error {
	// Learning is fastest at first, so the snapshots are closest there.
	if t.evaluationIsDue() && slices.Contains([]int{0, 1, 3, 8}, len(t.Scheduled)) {
		t.Snapshots = append(t.Snapshots, checkpoint.Snapshot{Step: t.Now.Step, Weights: slices.Clone(t.average)})
	}
	return nil
}

// end certifies the run while it draws the plots.
func (w writer) end(t *trainer) error {
	certified := make(chan error)
	go func() { certified <- certifier{}.end(t) }()
	files, err := t.data.Files(t.story())
	if err := cmp.Or(<-certified, err); err != nil {
		return err
	}
	summary, err := json.MarshalIndent(newResult(&t.Run), "", "  ")
	if err != nil {
		return err
	}
	if err := w.board.add(t, t.History(), t.Now.Step, files); err != nil {
		return err
	}
	if w.saver.folder.Replacing() {
		files = append(files, run.File{Name: run.Events, Data: w.board.content})
	}
	write := w.saver.folder.Write
	if t.Now.Step == t.Settings.Steps {
		write = w.saver.folder.Finish
	}
	// The summary goes last: a folder that has one is complete.
	return w.saver.write(t, write, append(files,
		run.File{Name: run.Metrics, Data: metrics.CSV(t.History(), t.curves())},
		run.File{Name: run.Summary, Data: append(summary, '\n')},
	)...)
}

func (t *trainer) story() kind.Story {
	s := t.Settings
	story := kind.Story{Title: fmt.Sprintf("%s on %s, seed %d", s.Algo, kind.ShortName(s.Data), s.Seed), History: t.History()}
	if s.Preset != "" {
		story.Title += ", preset " + s.Preset
	}
	for _, snapshot := range t.Snapshots {
		if snapshot.Step < t.Now.Step {
			story.Stages = append(story.Stages, kind.Stage{Step: snapshot.Step, Draws: t.draws(snapshot.Weights)})
		}
	}
	story.Stages = append(story.Stages, kind.Stage{Step: t.Now.Step, Draws: t.draws(t.average)})
	return story
}

// curves names the scores that every evaluation has.
func (t *trainer) curves() (names []string) {
	for _, s := range t.Kind.Scores {
		if !s.Final && s.Best != kind.Unranked {
			names = append(names, s.Name)
		}
	}
	return names
}
