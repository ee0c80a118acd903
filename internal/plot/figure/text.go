package figure

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
	"gonum.org/v1/plot/font"
)

// Missing stands for a letter that can't be drawn.
const Missing = '□'

// Legible puts Missing for each letter that the font lacks, which would be drawn as a blank. The font has
// Latin, Greek and Cyrillic. It has Hebrew too, but gonum/plot would draw that from left to right.
func Legible(text string) string {
	face := font.DefaultCache.Lookup(sans(10), 10).Face
	return strings.Map(func(r rune) rune {
		glyph, _ := face.GlyphIndex(nil, r) // An error gives glyph 0, as a missing letter does.
		if r != '\n' && glyph == 0 || unicode.Is(unicode.Hebrew, r) {
			return Missing
		}
		return r
	}, norm.NFC.String(text))
}
