package nashgan

import (
	"strings"
	"time"

	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/run/metrics"
	"github.com/nashgan/nashgan/internal/run/tensorboard"
)

// board adds the rows of metrics.csv and the plots to TensorBoard's file as they come. It observes after the saver, whose first write clears the folder.
type board struct {
	idle
	folder *run.Folder
	// content is the file's, and next the first step that it lacks.
	content  []byte
	next     int
	nextPlot time.Time
}

// firstPlot spares a short run any plots but its last.
const firstPlot = 10 * time.Second

func (b *board) begin(t *trainer) error {
	b.content, b.nextPlot = b.folder.Read(run.Events), time.Now().Add(firstPlot)
	whole, next := tensorboard.Scan(b.content)
	if b.content, b.next = b.content[:whole], next; whole == 0 {
		if err := b.append(tensorboard.Header()); err != nil {
			return err
		}
	}
	// A run that was stopped may have scored steps that its checkpoint doesn't keep.
	return b.add(t, t.Scheduled, t.Scheduled[len(t.Scheduled)-1].Step+1, nil)
}

func (b *board) afterStep(t *trainer) (err error) {
	if t.Scheduled[len(t.Scheduled)-1].Step != t.Now.Step || t.Now.Step == t.Settings.Steps {
		return nil
	}
	var files []run.File
	if start := time.Now(); start.After(b.nextPlot) {
		if files, err = t.data.Files(t.story()); err != nil {
			return err
		}
		// Plots take about 2 % of the time.
		b.nextPlot = time.Now().Add(max(firstPlot, 50*time.Since(start)))
	}
	return b.add(t, t.Scheduled, t.Now.Step, files)
}

// add brings the file up to a history, and adds the pictures among some files. What it has from the step stale on is dropped.
func (b *board) add(t *trainer, history []metrics.Evaluation, stale int, files []run.File) error {
	var events []byte
	if stale < b.next {
		events, b.next = tensorboard.Rewind(stale), stale
	}
	names, rows := metrics.Table(history, t.curves())
	for i, e := range history {
		if e.Step >= b.next {
			events, b.next = append(events, tensorboard.Scalars(e.Step, names[1:], rows[i][1:])...), e.Step+1
		}
	}
	for _, file := range files {
		events = append(events, tensorboard.Picture(t.Now.Step, strings.TrimSuffix(file.Name, ".png"), file.Data)...)
	}
	return b.append(events)
}

func (b *board) append(events []byte) error {
	at := len(b.content)
	b.content = append(b.content, events...)
	return b.folder.Append(run.Events, at, events)
}
