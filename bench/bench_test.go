package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/nashgan/nashgan"
)

func TestAWrongProductIsRefused(t *testing.T) {
	_, want, err := mlpModel(2, 4, 3).problem()
	if err = errors.Join(err, check(want, want, rounding)); err != nil {
		t.Fatal(err)
	}
	got := want
	got.Product = want.Omega
	if err := check(got, want, rounding); !strings.Contains(fmt.Sprint(err), "Jᵀv") {
		t.Errorf("a wrong product gives %v", err)
	}
}

func TestTheShippedRulesAreTimedAndAllocateNothing(t *testing.T) {
	var out strings.Builder
	m := convModel(4)
	m.batch = 2
	if err := (options{rounds: 1}).compareModel(&out, m, 1, nil); err != nil {
		t.Fatal(err)
	}
	if rows := regexp.MustCompile(`(?m)^nashgan, .* 0 *$`).FindAllString(out.String(), -1); len(rows) != 3 {
		t.Errorf("want three rules without allocations in\n%s", out.String())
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
		for _, rule := range []string{firstOrder, "first", "second"} {
			b.Run(name+"/"+rule, func(b *testing.B) {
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

func TestTheBareModelTakesItsProductsOnGantrainsRows(t *testing.T) {
	c := gantrainRuns()[0]
	c.Steps = 1
	result, err := nashgan.Train(t.Context(), c)
	if err != nil {
		t.Fatal(err)
	}
	summary, err := json.Marshal(result)
	if want := fmt.Sprintf(`"curvature_batch":%d`, bareModel(result.Config).curvatureRows); !strings.Contains(string(summary), want) {
		t.Errorf("the summary lacks %s: %v", want, err)
	}
}
