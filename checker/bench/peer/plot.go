package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// draw plots the median latency against the throughput reached, on a
// logarithmic scale from 1 ms to 1 s or more.
func draw(runs []run) []byte {
	const left, right, top, bottom = 64.0, 690.0, 40.0, 350.0
	most, decades := 0.0, 3.0
	for _, r := range runs {
		most, decades = max(most, r.Throughput), max(decades, math.Ceil(math.Log10(r.P50)))
	}
	step := 1000 * math.Ceil(most/8000)
	x := func(throughput float64) float64 { return left + (right-left)*throughput/(8*step) }
	y := func(ms float64) float64 { return bottom - (bottom-top)*math.Log10(max(ms, 1))/decades }
	svg := []byte(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 720 400" ` +
		`font-family="sans-serif" font-size="13">
<rect width="720" height="400" fill="white"/>
<text x="8" y="22">median latency, ms</text>
<text x="377" y="392" text-anchor="middle">thousand transactions decided a second</text>
`)
	for decade := 0.0; decade <= decades; decade++ {
		ms := math.Pow(10, decade)
		svg = fmt.Appendf(svg, `<path d="M%v %.1fH%v" stroke="#ddd"/>`, left, y(ms), right)
		svg = fmt.Appendf(svg, `<text x="%v" y="%.1f" text-anchor="end">%v</text>`+"\n", left-8, y(ms)+4, ms)
	}
	for tick := 0.0; tick <= 8*step; tick += step {
		svg = fmt.Appendf(svg, `<text x="%.1f" y="%v" text-anchor="middle">%v</text>`+"\n",
			x(tick), bottom+20, tick/1000)
	}
	slices.SortFunc(runs, func(a, b run) int { return cmp.Compare(a.Throughput, b.Throughput) })
	for _, series := range []struct{ system, label, colour string }{
		{"casanova", "Casanova", "#0b63c4"}, {"cometbft", "CometBFT", "#c4500b"},
	} {
		var points []byte
		var last run
		for _, r := range runs {
			if r.System == series.system {
				last, points = r, fmt.Appendf(points, "%.1f,%.1f ", x(r.Throughput), y(r.P50))
				svg = fmt.Appendf(svg, `<circle cx="%.1f" cy="%.1f" r="3.5" fill="%s"/>`+"\n",
					x(r.Throughput), y(r.P50), series.colour)
			}
		}
		svg = fmt.Appendf(svg, `<polyline points="%s" fill="none" stroke="%s" stroke-width="2"/>`,
			points, series.colour)
		svg = fmt.Appendf(svg, `<text x="%.1f" y="%.1f" text-anchor="end" fill="%s">%s</text>`+"\n",
			x(last.Throughput)-8, y(last.P50)-6, series.colour, series.label)
	}
	return append(svg, "</svg>\n"...)
}
