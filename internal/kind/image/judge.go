package image

import (
	"maps"
	"math"
	"slices"

	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/internal/run/metrics"
)

// judge compares images with a reference, which is a random part of the training images. Another part gives the baseline.
// All scores depend on the number of images, so samples are judged in blocks no larger than that part.
type judge struct {
	*describer
	axes principalAxes
	// The Fréchet distance takes all of the reference. Precision and recall take its first images, since they compare every pair.
	reference moments
	first     cloud
	roughness float64
	// others are the real images that gave the baseline.
	others   *album
	baseline metrics.Scores
}

// judgedImages returns how many samples a judgement takes on the way. Large images get fewer.
func (s shape) judgedImages() int { return min(1000, max(256, 1<<22/s.size())) }

// finalFactor is how many times as many the final judgement takes.
const finalFactor = 6

func newJudge(a *album, threads int) (j *judge, err error) {
	// The parts are the same for every seed, so that runs can be compared.
	order, n := rng.New(0, rng.Rows).Perm(a.count()), min(finalFactor*a.judgedImages(), a.count()/2)
	reference := a.pick(order[:n])
	j = &judge{others: a.pick(order[n : 2*n]), roughness: a.pick(order[:2*n]).roughness()}
	if j.describer, err = newDescriber(a.shape, threads); err != nil {
		return nil, err
	}
	features, err := j.describe(reference)
	if err != nil {
		return nil, err
	}
	if j.axes, err = newPrincipalAxes(features); err != nil {
		return nil, err
	}
	features = j.axes.project(features)
	j.reference, j.first = newMoments(features), newCloud(features.part(0, a.judgedImages()))
	j.baseline, err = j.score(j.others)
	return j, err
}

func (a *album) pick(indices []int) *album {
	part := &album{shape: a.shape}
	for _, i := range indices {
		part.pixels = append(part.pixels, a.at(i)...)
	}
	return part
}

func (j *judge) score(images *album) (metrics.Scores, error) {
	features, err := j.describe(images)
	if err != nil {
		return nil, err
	}
	features = j.axes.project(features)
	scores := metrics.Scores{"sharpness": images.roughness() / j.roughness}
	blocks := features.blocks(j.others.count())
	for _, block := range blocks {
		scores["fd"] += 100 * frechet(j.reference, newMoments(block)) / float64(len(blocks))
	}
	blocks = features.blocks(j.first.count())
	for _, block := range blocks {
		precision, recall := overlap(j.first, newCloud(block))
		scores["precision"] += precision / float64(len(blocks))
		scores["recall"] += recall / float64(len(blocks))
	}
	return scores, nil
}

// roughness is the root mean square of the step from a pixel to the next, down and across. It is at least one grey level.
func (a *album) roughness() float64 {
	var sum int64
	for plane := range slices.Chunk(a.pixels, a.height*a.width) {
		for y := 1; y < a.height; y++ {
			for at := y*a.width + 1; at < (y+1)*a.width; at++ {
				down, across := int(plane[at])-int(plane[at-a.width]), int(plane[at])-int(plane[at-1])
				sum += int64(down*down + across*across)
			}
		}
	}
	return math.Sqrt(1 + float64(sum)/float64(len(a.pixels)))
}

func (d *dataset) Judge(draws kind.Draws, final bool) (r kind.Report, err error) {
	const mostBlocks, searched = 4, 500
	if d.judge == nil {
		if d.judge, err = newJudge(d.album, d.threads); err != nil {
			return r, err
		}
	}
	n := d.judge.first.count()
	n *= min(mostBlocks, d.judgedImages()/n)
	if final {
		n *= finalFactor
	}
	d.codec.sharpening = 0
	samples, err := d.codec.take(draws, n, d.codec.classesOf(draws.Seed))
	if err != nil {
		return r, err
	}
	d.codec.sharpening = samples.sharpeningFor(d.judge.roughness)
	samples.sharpen(d.codec.sharpening)
	r.Baseline = maps.Clone(d.judge.baseline)
	if r.Scores, err = d.judge.score(samples); err != nil || !final {
		return r, err
	}
	r.Scores["copies"], r.Baseline["copies"] = d.copies(samples.first(searched), 0), d.copies(d.judge.others.first(searched), 1)
	r.Samples, err = d.codec.Sample(draws, min(n, searched))
	return r, err
}

func (a *album) first(n int) *album {
	return &album{shape: a.shape, pixels: a.pixels[:min(n, a.count())*a.size()]}
}
