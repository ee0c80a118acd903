package frame

import (
	"fmt"
	"strings"
	"testing"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

func TestAColumnGetsTheTypeThatHoldsItExactly(t *testing.T) {
	for _, c := range []struct{ first, second, want string }{
		{"3", "12", "integer 3"},
		{"3.0", "12.0", "float 3"},
		{"1.25", "", "float 1.25"},
		{"007", "012", "text 007"},
		{"$3.50", "$1.00", "text $3.50"},
		{"<0.5", "2.5", "text <0.5"},
		{"1.10", "1.1", "text 1.10"},
		{"765509728225508485", "765509728225508486", "integer 765509728225508485"},
		{"TRUE", "FALSE", "boolean true"},
		{"-10 to 0", "0 to 10", "text -10 to 0"},
		{"31.01.2024", "01.02.2024", "date 2024-01-31 00:00:00"},
		{"17:15", "09:00", "time 1970-01-01 17:15:00"},
		{"2024-01-31T17:15:00Z", "2024-07-31T17:15:00Z", "timestampUTC 2024-01-31 17:15:00"},
		{"2024-01-31 17:15:00+05:30", "2024-07-31 17:15:00+05:30", "timestamp+05:30 2024-01-31 17:15:00"},
		{"2024-01-31 17:15:00-05:00", "2024-07-31 17:15:00-04:00", "timestampAmerica/New_York 2024-01-31 17:15:00"},
		{"2024-01-31 17:15:00+09:00", "2024-01-31 17:15:00-07:00", "text 2024-01-31 17:15:00+09:00"},
	} {
		file, err := tabular.ReadAll(strings.NewReader("a,b\n"+strings.Repeat(c.first+",1.5\n"+c.second+",2.5\n", 15)), nil)
		if err != nil {
			t.Fatal(err)
		}
		table, _, err := New(file, nil)
		if err != nil {
			t.Fatal(err)
		}
		s := table.Columns[0].Storage(tabular.Storage{}, c.first != "1.25")
		if got := fmt.Sprintf("%s%s %v", s.Type, s.Zone, table.Columns[0].Cell(table.Values.At(0, 0), s.Type)); !strings.HasPrefix(got, c.want) {
			t.Errorf("%s is %s, want %s", c.first, got, c.want)
		}
	}
}
