package traces

import (
	"strconv"
	"strings"

	"casanova/spec"
)

// ReservedName returns a readable name for the index of a change or a cut, such as
// "cut of epoch 2". It is empty for any other index.
func ReservedName(i spec.Index) string {
	if !i.IsReserved() {
		return ""
	}
	epoch, err := strconv.Atoi(string(i[strings.LastIndexByte(string(i), '/')+1:]))
	switch {
	case err != nil || epoch < 0:
		return ""
	case i == spec.ChangeIndex(epoch):
		return "change of epoch " + strconv.Itoa(epoch)
	case i == spec.CutIndex(epoch):
		return "cut of epoch " + strconv.Itoa(epoch)
	}
	return ""
}

func isCut(i spec.Index) bool { return strings.HasPrefix(ReservedName(i), "cut") }
