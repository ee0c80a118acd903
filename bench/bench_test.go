package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"regexp"
	"runtime"
	"strings"
	"testing"
)

func tiny() *problem {
	return newProblem(size{Dim: 2, Latent: 3, Hidden: []int{5, 4}, DiscriminatorHidden: []int{6}, Batch: 40, CurvatureBatch: 9, Products: 3})
}

func TestGorgoniaAndAServedStepAgreeAndTheCheckCanFail(t *testing.T) {
	want, err := onGorgonia().load(tiny())
	if err != nil {
		t.Fatal(err)
	}
	var requests, replies bytes.Buffer
	if err := json.NewEncoder(&requests).Encode(request{Problem: tiny()}); err != nil {
		t.Fatal(err)
	}
	if err := serve(ours("ours", 0), &requests, &replies); err != nil {
		t.Fatal(err)
	}
	var got answer
	if err := json.Unmarshal(replies.Bytes(), &got); err != nil {
		t.Fatal(err)
	}
	if err := check(got, want); err != nil {
		t.Error(err)
	}
	got.Product[3] += 0.01
	if err := check(got, want); err == nil || !strings.Contains(err.Error(), "Hv") {
		t.Errorf("a wrong product gives %v", err)
	}
}

func TestRunPrintsEveryTableWithoutPython(t *testing.T) {
	var out strings.Builder
	o := options{sizes: []string{"paper"}, peers: []string{"one"}, scaling: []string{"paper"}, rounds: 1}
	if err := run(t.Context(), o, &out); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"nashgan, one thread", "batch 1280", "[1 26 26 1]"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("%q is missing from\n%s", want, out.String())
		}
	}
}

func TestDefaultSizeIsReadFromARun(t *testing.T) {
	s, err := sizeNamed(t.Context(), "default2d")
	if err != nil || s.Dim != 2 || s.Batch < 1 || s.Latent < 1 || len(s.Hidden) == 0 {
		t.Errorf("got %+v, %v", s, err)
	}
}

func TestTheShippedRulesAreTimedAndAllocateNothing(t *testing.T) {
	var out strings.Builder
	m := convModel(4)
	m.batch = 2
	if err := (options{rounds: 1}).compareModel(&out, m, 1, nil); err != nil {
		t.Fatal(err)
	}
	if rows := regexp.MustCompile(`(?m)^nashgan, .* 0 *$`).FindAllString(out.String(), -1); len(rows) != 2 {
		t.Errorf("want two rules without allocations in\n%s", out.String())
	}
}

func TestTrainIsTimedAndAllocatesNothingWithOwnNets(t *testing.T) {
	var out strings.Builder
	m := mlpModel(2, 4, 3)
	if err := (options{rounds: 1}).compareTrain(&out, m); err != nil {
		t.Fatal(err)
	}
	if rows := regexp.MustCompile(`(?m)\d \(.*\)$`).FindAllString(out.String(), -1); len(rows) != 3 {
		t.Errorf("want three ratios in\n%s", out.String())
	}
	train, stop := inTrain(m)
	defer stop()
	var err error
	if n := testing.AllocsPerRun(cycle, func() { err = errors.Join(err, train.step()) }); n > 0 {
		t.Errorf("a step allocates %v times", n)
	}
	if err != nil {
		t.Error(err)
	}
}

// BenchmarkStep is for profiles of the shipped rules.
func BenchmarkStep(b *testing.B) {
	for _, name := range modelNames {
		for _, rule := range []string{firstOrder, ""} {
			b.Run(name+"/"+cmp.Or(rule, "default"), func(b *testing.B) {
				s, _, err := warmUp(modelNamed(name), rule, runtime.GOMAXPROCS(0))
				for err == nil && b.Loop() {
					err = s.step()
				}
				if err != nil {
					b.Fatal(err)
				}
			})
		}
	}
}
