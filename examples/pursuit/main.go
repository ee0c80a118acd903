// Command pursuit solves a game of pursuit and evasion between two unicycles, with their
// dynamics as constraints, bounded controls and an obstacle, and draws the paths.
package main

import (
	"context"
	"flag"
	"fmt"
	"image/color"
	"io"
	"log"
	"math"
	"os"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nashgan/nashgan/optim"
)

func main() {
	steps := flag.Int("steps", 30, "time steps")
	out := flag.String("out", "pursuit.png", "the picture to write")
	flag.Parse()
	if *steps < 1 {
		log.Fatal("-steps must be at least 1")
	}
	if err := run(os.Stdout, *steps, *out); err != nil {
		log.Fatal(err)
	}
}

func run(w io.Writer, steps int, picture string) error {
	c := chase{steps: steps, obstacle: [2]float64{3, 1.6}, radius: 1}
	game, start, settings := c.problem()
	result, err := optim.Solve(context.Background(), game, start, settings)
	if err != nil {
		return err
	}
	fmt.Fprintln(w, result)
	for t, multiplier := range result.Multipliers.X[4*steps:] {
		if multiplier > 0 {
			fmt.Fprintf(w, "the pursuer touches the obstacle after step %d, at a price of %.3f\n", t+1, multiplier)
		}
	}
	return c.draw(result.Z, picture)
}

func (c chase) draw(z []float64, path string) error {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = "Pursuit and evasion at a Nash point; a dot for each time step", "east", "north"
	outline := make(plotter.XYs, 100)
	for i := range outline {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(len(outline)))
		outline[i] = plotter.XY{X: c.obstacle[0] + c.radius*cos, Y: c.obstacle[1] + c.radius*sin}
	}
	disc, err := plotter.NewPolygon(outline)
	if err != nil {
		return err
	}
	disc.Color, disc.LineStyle.Width = color.Gray{Y: 200}, 0
	p.Add(disc)
	p.Legend.Add("obstacle", disc)
	for player, name := range []string{"pursuer", "evader"} {
		points := plotter.XYs{{X: starts[player][0].Real, Y: starts[player][1].Real}}
		for t := range c.steps {
			s := z[(6*player+2)*c.steps+4*t:]
			points = append(points, plotter.XY{X: s[0], Y: s[1]})
		}
		line, dots, err := plotter.NewLinePoints(points)
		if err != nil {
			return err
		}
		line.Color = [...]color.RGBA{{0, 114, 178, 255}, {213, 94, 0, 255}}[player]
		dots.Color, dots.Shape, dots.Radius = line.Color, draw.CircleGlyph{}, 1.5
		p.Add(line, dots)
		p.Legend.Add(name, line, dots)
	}
	p.Legend.Top, p.Legend.Left = true, true
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = -0.5, 11.5, -0.5, 8
	return p.Save(6.5*vg.Inch, 4.95*vg.Inch, path)
}
