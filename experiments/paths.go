package main

import (
	"context"
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nashgan/nashgan/internal/plot/figure"
	"github.com/nashgan/nashgan/optim"
	"github.com/nashgan/nashgan/optim/games"
)

// contender is a method with its settings.
type contender struct {
	name     string
	settings optim.Settings
}

// asInPaper gives a method the paper's stop, at ‖ω‖ ≤ 1e-5.
func asInPaper(name string, method optim.Method, rate float64) contender {
	return contender{name, optim.Settings{Method: method, Rate: rate, OmegaTolerance: 1e-5}}
}

var ours = contender{name: "default (ours)"}

// trace returns every point of a search, the start included.
func trace(ctx context.Context, g optim.Game, start []float64, s optim.Settings) ([][]float64, *optim.Result, error) {
	path := [][]float64{start}
	s.Callback = func(it optim.Iteration) error {
		path = append(path, slices.Clone(it.Z))
		return nil
	}
	r, err := optim.Solve(ctx, g, start, &s)
	return path, r, err
}

// atNash reports whether z is within the paper's accuracy of one of g's Nash points.
func atNash(g *games.Planar, z []float64) bool {
	return slices.ContainsFunc(g.Nash, func(nash []float64) bool { return floats.Distance(z, nash, 2) < 1e-3 })
}

// toyContours samples the toy game's f on a square, for plotter.Contour.
type toyContours struct{ left, bottom, side float64 }

const contourCells = 120

func (toyContours) Dims() (c, r int)  { return contourCells + 1, contourCells + 1 }
func (t toyContours) X(c int) float64 { return t.left + t.side*float64(c)/contourCells }
func (t toyContours) Y(r int) float64 { return t.bottom + t.side*float64(r)/contourCells }
func (t toyContours) Z(c, r int) float64 {
	f, _ := games.Toy().Grad(make([]float64, 2), []float64{t.X(c), t.Y(r)})
	return f
}

func marks(shape draw.GlyphDrawer, c color.Color, points ...[]float64) *plotter.Scatter {
	s := &plotter.Scatter{GlyphStyle: draw.GlyphStyle{Shape: shape, Color: c, Radius: 4}}
	for _, z := range points {
		s.XYs = append(s.XYs, plotter.XY{X: z[0], Y: z[1]})
	}
	return s
}

// toyPanel draws each contender's path from one start over the contours of f, and records it.
func (f *findings) toyPanel(ctx context.Context, view toyContours, start []float64, contenders []contender, extra ...plot.Plotter) (*plot.Plot, error) {
	from := fmt.Sprintf("(%g, %g)", start[0], start[1])
	p := figure.NewPlot("from "+from, "x", "y")
	contours := plotter.NewContour(view, []float64{-1100, -900, -700, -500, -300, -150, -50, -10, -1}, nil)
	contours.LineStyles = []draw.LineStyle{{Color: color.Gray{205}, Width: 0.6}}
	p.Add(append(extra, contours)...)
	for i, c := range contenders {
		path, r, err := trace(ctx, games.Toy(), start, c.settings)
		if err != nil {
			return nil, err
		}
		var line plotter.XYs
		for k, z := range path {
			f.data.add("%s|%s|%d|%g|%g", from, c.name, k, z[0], z[1])
			// Points closer than a pixel would blot out the dashes.
			if last := len(line) - 1; k == 0 || k == len(path)-1 || math.Hypot(z[0]-line[last].X, z[1]-line[last].Y) > view.side/300 {
				line = append(line, plotter.XY{X: z[0], Y: z[1]})
			}
		}
		figure.AddSeries(p, i, c.name, line)
		p.Add(marks(draw.CrossGlyph{}, figure.Colour(i), r.Z))
		f.summary.add("%s|%s|%d|%v|(%.3f, %.3f)|%v|%.1g", from, c.name, r.Iterations, r.Stop, r.Z[0], r.Z[1], atNash(games.Toy(), r.Z), r.Certificate.OmegaNorm)
	}
	nash, first := marks(draw.RingGlyph{}, color.Black, games.Toy().Nash...), marks(draw.BoxGlyph{}, color.Black, start)
	p.Add(nash, first)
	p.Legend.Add("start", first)
	p.Legend.Add("end", marks(draw.CrossGlyph{}, color.Black))
	p.Legend.Add("strict Nash point", nash)
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = view.left, view.left+view.side, view.bottom, view.bottom+view.side
	return p, nil
}

// drawWithLegend draws panels side by side, with the first one's legend to their right.
func drawWithLegend(panels ...*plot.Plot) func(draw.Canvas) {
	return func(c draw.Canvas) {
		const width = 140
		legend := panels[0].Legend
		for _, p := range panels {
			p.Legend = plot.NewLegend()
		}
		figure.DrawRow(draw.Crop(c, 0, -width, 0, 0), panels...)
		legend.Left = true
		legend.Draw(draw.Crop(c, c.Size().X-width+10, 0, 0, -20))
	}
}

func (f *findings) toyFigure(ctx context.Context, title string, view toyContours, starts [][]float64, contenders []contender, extra ...plot.Plotter) (err error) {
	f.data.add("start|method|iteration|x|y")
	f.summary.add("start|method|iterations|stop|last point|at Nash|‖ω‖")
	panels := make([]*plot.Plot, len(starts))
	for i, start := range starts {
		if panels[i], err = f.toyPanel(ctx, view, start, contenders, extra...); err != nil {
			return err
		}
	}
	f.png, err = figure.Render(title, 12, 5.5, drawWithLegend(panels...))
	return err
}

// trajectories starts where the paper's figure does, which draws GDA to its non-Nash attractor, and at a point from which GDA finds Nash.
func trajectories(ctx context.Context, _ size, f *findings) error {
	return f.toyFigure(ctx, "The toy game, on the contours of f", toyContours{-20, -20, 40}, [][]float64{{-4, -9}, {-3, -1}}, []contender{
		ours, asInPaper("SecOND", optim.SecOND, 1), asInPaper("DND, α = 1", optim.DND, 1), asInPaper("continuous", optim.Continuous, 1),
		asInPaper("GDA", optim.GDA, 1e-3), asInPaper("LSS", optim.LSS, 1e-3), asInPaper("CESP", optim.CESP, 1e-3),
	})
}

func disc(ctx context.Context, _ size, f *findings) error {
	contenders := []contender{ours, asInPaper("Algorithm 2, α = 1", optim.ConstrainedDND, 1), asInPaper("projected GDA", optim.GDA, 1e-3)}
	for i := range contenders {
		contenders[i].settings.Set = optim.Ball([]float64{-10.5, -5}, 5)
	}
	var rim plotter.XYs
	for i := range 121 {
		sin, cos := math.Sincos(float64(i) * math.Pi / 60)
		rim = append(rim, plotter.XY{X: -10.5 + 5*cos, Y: -5 + 5*sin})
	}
	return f.toyFigure(ctx, "The toy game on the disc (x + 10.5)² + (y + 5)² ≤ 25", toyContours{-16.5, -11, 12}, [][]float64{{-11, -3.2}, {-8, -8}},
		contenders, figure.NewLine(rim, color.Gray{90}, 1))
}

func pennies(ctx context.Context, _ size, f *findings) (err error) {
	panels := []*plot.Plot{figure.NewPlot("player x", "iteration", "probability of the first move"), figure.NewPlot("player y", "iteration", "probability of the first move")}
	f.data.add("method|iteration|x1|x2|y1|y2")
	f.summary.add("method|iterations|x|y|verdict")
	for i, c := range []contender{ours, {"Algorithm 2, α = 1", optim.Settings{Method: optim.ConstrainedDND}}} {
		c.settings.SetX, c.settings.SetY = optim.Simplex(2), optim.Simplex(2)
		path, r, err := trace(ctx, games.NewMatrix(mat.NewDiagDense(2, []float64{1, 1}), 1), []float64{0.1, 0.9, 0.9, 0.1}, c.settings)
		if err != nil {
			return err
		}
		var lines [2]plotter.XYs
		for k, z := range path {
			f.data.add("%s|%d|%g|%g|%g|%g", c.name, k, z[0], z[1], z[2], z[3])
			for player := range lines {
				lines[player] = append(lines[player], plotter.XY{X: float64(k), Y: z[2*player]})
			}
		}
		for player, p := range panels {
			figure.AddSeries(p, i, c.name, lines[player])
			p.Y.Min, p.Y.Max = 0, 1
		}
		f.summary.add("%s|%d|%.5f|%.5f|%v", c.name, r.Iterations, r.Z[:2], r.Z[2:], r.Certificate.Verdict)
	}
	f.png, err = figure.Render("Matching pennies with entropy", 11, 4, drawWithLegend(panels...))
	return err
}
