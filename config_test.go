package nashgan

import (
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/nashgan/nashgan/internal/settings"
)

// A field that Config.settings or newConfig forgot would be ignored without a word.
func TestEveryFieldOfConfigReachesTheSettingsAndComesBack(t *testing.T) {
	for field := range reflect.TypeFor[Config]().Fields() {
		var c Config
		switch v := reflect.ValueOf(&c).Elem().FieldByIndex(field.Index); v.Kind() {
		case reflect.String:
			v.SetString("x")
		case reflect.Bool:
			v.SetBool(true)
		case reflect.Slice:
			v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		case reflect.Pointer:
			v.Set(reflect.New(v.Type().Elem()))
		case reflect.Func:
			v.Set(reflect.MakeFunc(v.Type(), nil))
		case reflect.Interface:
			v.Set(reflect.ValueOf(readings{}))
		default:
			v.Set(reflect.ValueOf(1).Convert(v.Type()))
		}
		if reflect.ValueOf(newConfig(c.settings(), c.Progress)).FieldByIndex(field.Index).IsZero() {
			t.Errorf("%s is lost", field.Name)
		}
		if got, want := string(ok(json.Marshal(c.settings().Choices))), string(ok(json.Marshal(c))); got != want {
			t.Errorf("with %s, a run stores %s of %s", field.Name, got, want)
		}
	}
}

func TestEveryStoredChoiceHasARowAndEveryRowAField(t *testing.T) {
	keys := map[string]bool{}
	for _, part := range []reflect.Type{reflect.TypeFor[settings.Choices](), reflect.TypeFor[settings.Hyperparameters]()} {
		for field := range part.Fields() {
			key := jsonKey(field)
			keys[key] = true
			if part.Name() == "Choices" && settings.Describe(key).Help == "" {
				t.Errorf("%s has no flag", key)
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
