package nashgan

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/nashgan/nashgan/internal/settings"
)

func TestEveryStoredChoiceHasARowAndEveryRowAField(t *testing.T) {
	keys := map[string]bool{}
	for _, part := range []reflect.Type{reflect.TypeFor[Config](), reflect.TypeFor[settings.Hyperparameters]()} {
		for field := range part.Fields() {
			key := jsonKey(field)
			keys[key] = true
			if part.Name() == "Config" && key != "-" && settings.Describe(key).Key == "" {
				t.Errorf("%s has no row", key)
			}
		}
	}
	for _, r := range settings.Rows() {
		if r.Help == "" && !keys[r.Key] || r.Follows != "" && !keys[r.Follows] {
			t.Errorf("the row of %s names a key that no run stores", r.Key)
		}
	}
}

func jsonKey(field reflect.StructField) string {
	key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
	return key
}

func TestSetDoesWhatTheFlagDoes(t *testing.T) {
	c := Config{Seed: 4}
	ok(0, errors.Join(c.Set("hidden", "64,32"), c.Set("lr-ratio", "2"), c.Set("overwrite", "true")))
	if want := (Config{Seed: 4, Hidden: []int{64, 32}, LRRatio: 2, Overwrite: true}); !reflect.DeepEqual(c, want) {
		t.Errorf("got %+v", c)
	}
	for flag, argument := range map[string]string{"hidden": "0", "blur": "1", "speed": "1"} {
		if bad, found := errors.AsType[*ConfigError](c.Set(flag, argument)); !found || bad.Setting != flag {
			t.Errorf("-%s %s gave %v", flag, argument, bad)
		}
	}
	if len(c.Hidden) != 2 {
		t.Errorf("a refused argument changed the layers to %v", c.Hidden)
	}
}
