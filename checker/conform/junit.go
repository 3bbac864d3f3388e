package conform

import (
	"encoding/xml"
	"fmt"
	"io"
	"strings"
	"time"

	"casanova/checker/campaign"
)

type junitSuite struct {
	XMLName  xml.Name    `xml:"testsuite"`
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Errors   int         `xml:"errors,attr"`
	Skipped  int         `xml:"skipped,attr"`
	Time     string      `xml:"time,attr"`
	Cases    []junitCase `xml:"testcase"`
}

type junitCase struct {
	Class   string     `xml:"classname,attr"`
	Name    string     `xml:"name,attr"`
	Time    string     `xml:"time,attr"`
	Failure *junitNote `xml:"failure"`
	Error   *junitNote `xml:"error"`
	Skipped *junitNote `xml:"skipped"`
}

type junitNote struct {
	Message string `xml:"message,attr"`
	Type    string `xml:"type,attr,omitempty"`
	Text    string `xml:",chardata"`
}

func seconds(d time.Duration) string { return fmt.Sprintf("%.3f", d.Seconds()) }

// WriteJUnit writes the result as JUnit XML. An inconclusive verdict is a case
// with an error, so that no reader shows it as green.
func (r Result) WriteJUnit(w io.Writer) error {
	suite := junitSuite{Name: "casanova conform", Failures: r.Count(Failed)}
	var total time.Duration
	for _, c := range r.Cases {
		group, _, _ := strings.Cut(c.Name, "/")
		entry := junitCase{Class: "conform." + group, Name: c.Name, Time: seconds(c.Elapsed)}
		if c.Status == Failed {
			entry.Failure = &junitNote{c.Failure.Message, c.Failure.Rule, strings.Join(c.Failure.Explanation(), "\n")}
		} else if c.Status != Passed {
			entry.Skipped, suite.Skipped = &junitNote{Message: c.Reason}, suite.Skipped+1
		}
		suite.Cases, total = append(suite.Cases, entry), total+c.Elapsed
	}
	if r.Verdict == campaign.Inconclusive {
		suite.Errors = 1
		suite.Cases = append(suite.Cases, junitCase{Class: "conform", Name: "verdict", Time: seconds(0), Error: &junitNote{Message: r.Doubt, Type: string(r.Verdict)}})
	}
	suite.Tests, suite.Time = len(suite.Cases), seconds(total)
	text, err := xml.MarshalIndent(struct {
		XMLName xml.Name `xml:"testsuites"`
		Suite   junitSuite
	}{Suite: suite}, "", "  ")
	if err == nil {
		_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, text)
	}
	return err
}
