package checkpoint

import (
	"cmp"
	"encoding/json"
	"errors"
	"strings"

	"github.com/nashgan/nashgan/internal/run/tensorfile"
)

// A migration knows only the two versions that it joins. It works on JSON and not on today's types, so that it never has to change.

type object = map[string]any

// toVersion2 adds the verdict and the codec of a table's ranks, of which the first version had neither.
func toVersion2(file tensorfile.File) error {
	for _, key := range []string{"fidelity", "table"} {
		file.Metadata[key] = cmp.Or(file.Metadata[key], "null")
	}
	return nil
}

// toVersion3 names the kind of data, keeps only the settings that the run reads, and makes scaling a part of a table's codec.
func toVersion3(file tensorfile.File) error {
	var config, data, progress, fidelity object
	var history []object
	parts := map[string]any{"config": &config, "data": &data, "progress": &progress, "history": &history, "fidelity": &fidelity}
	for key, part := range parts {
		if err := file.Get(key, part); err != nil {
			return err
		}
	}
	if config == nil || data == nil || progress == nil {
		return errors.New(`its "config", "data" or "progress" is missing`)
	}
	MigrateSummary(config, data, file.Metadata["baseline"] != "null")
	file.Metadata["build"] = "{}"
	if data["type"] == "table" {
		for _, record := range append(history, progress) {
			delete(record, "modes")
			delete(record, "modes_total")
		}
		for _, score := range []string{"detection", "marginal", "membership"} {
			progress[score] = fidelity[score]
		}
		if config["ranks"] != true {
			if err := scalingToCodec(file); err != nil {
				return err
			}
		}
	}
	for key, part := range parts {
		if err := file.Put(key, part); err != nil {
			return err
		}
	}
	return nil
}

// MigrateSummary brings the "config" and the "data" of a run that doesn't name its kind of data up to version 3. A summary has both too.
// Until then, only a table had a baseline.
func MigrateSummary(config, data map[string]any, hasBaseline bool) {
	data["type"] = "mixture"
	if hasBaseline {
		data["type"] = "table"
		if config["all_columns"] != true {
			config["numbers_only"], config["complete_rows"] = true, true
		}
	}
	if config["adaptive"] == true {
		for key := range strings.FieldsSeq("hold power final final_y decay implicit mu kappa rounds lanczos_every") {
			delete(config, key)
		}
	}
}

// scalingToCodec describes a table of scaled numbers as any other.
func scalingToCodec(file tensorfile.File) error {
	var data struct{ Columns []object }
	// Get would refuse the other keys.
	if err := json.Unmarshal([]byte(file.Metadata["data"]), &data); err != nil {
		return err
	}
	centres, units := file.Tensors["scaling.centre"].Values, file.Tensors["scaling.unit"].Values
	var columns, scaled []object
	var fixed []any
	for slot, c := range data.Columns {
		columns, fixed = append(columns, object{"name": c["name"], "kind": "number"}), append(fixed, c["mean"])
		if k := len(scaled); c["deviation"] != 0.0 {
			if k >= min(len(centres), len(units)) {
				return errors.New("its scaling doesn't fit its columns")
			}
			scaled = append(scaled, object{
				"slot": slot, "centre": centres[k], "unit": units[k], "whole": c["whole"], "non_negative": c["non_negative"], "deviation": c["deviation"],
			})
		}
	}
	delete(file.Tensors, "scaling.centre")
	delete(file.Tensors, "scaling.unit")
	return file.Put("table", object{"columns": columns, "fixed": fixed, "scaled": scaled})
}
