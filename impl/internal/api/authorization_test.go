package api

import (
	"encoding/base64"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"casanova/impl/app"
	"casanova/impl/app/records"
)

const testToken = "Correct-Horse-0123456789-abcdefghijklmnopqrstuvwxyz"

var allMethods = []string{"GET", "HEAD", "PUT", "POST", "DELETE", "PATCH", "OPTIONS", "TRACE"}

// bodyFor would write the key k, if its request got through.
func bodyFor(method string) string {
	return map[string]string{"PUT": "v", "POST": `{"transactions": ["AAFrdg=="]}`}[method]
}

// documentedRoutes has whether openapi.yaml opens each of its routes to anybody.
func documentedRoutes() map[string]bool {
	isOpen := map[string]bool{}
	var path, pattern string
	lines := regexp.MustCompile(`(?m)^  (/\S+):\r?$|^    (get|put|post|delete|patch|head):\r?$|^      security: \[\]`)
	for _, match := range lines.FindAllStringSubmatch(string(openAPI), -1) {
		switch {
		case match[1] != "":
			path = match[1]
		case match[2] != "":
			pattern = strings.ToUpper(match[2]) + " " + path
			isOpen[pattern] = false
		default:
			isOpen[pattern] = true
		}
	}
	return isOpen
}

func TestTheDocumentHasEveryRouteAndOpensOnlyTheHealthCheck(t *testing.T) {
	application, _ := records.New(app.NetworkID{}, nil)
	served := slices.Sorted(maps.Keys((&server{Config: Config{App: application}}).appRoutes()))
	for _, route := range allRoutes() {
		served = append(served, route.pattern)
	}
	documented := documentedRoutes()
	for _, pattern := range served {
		isOpen, found := documented[strings.ReplaceAll(pattern, "...", "")]
		if !found || isOpen != (pattern == "GET /v1/health") {
			t.Errorf("%s is documented: %v, as open: %v", pattern, found, isOpen)
		}
	}
	if len(documented) != len(served) || len(documented) == 0 {
		t.Errorf("%d routes are documented, and %d served", len(documented), len(served))
	}
}

// expectRefusals sends every method to every path, but those that skip picks.
func (r *rig) expectRefusals(t *rapid.T, status int, skip func(route) bool, prepare func(*http.Request)) {
	// The last ones only look like the health check.
	others := []route{{path: "/"}, {path: "/v1/keys/v1/health"}, {path: "/v1/health/"}, {path: "/v1/health/../status"}}
	for _, route := range slices.DeleteFunc(append(allRoutes(), others...), skip) {
		for _, method := range allMethods {
			request := newRequest(method, route.target(), bodyFor(method))
			prepare(request)
			if reply := r.serve(request); reply.Code != status {
				t.Fatalf("%s %s at %q with %q gets %d %.200s",
					method, route.path, request.Host, request.Header, reply.Code, reply.Body)
			}
		}
	}
	if r.hasSeen(t, "k") {
		t.Fatal("a refused write took effect")
	}
}

// expectAccess shows that only the credentials stood in the way.
func (r *rig) expectAccess(t *testing.T, prepare func(*http.Request)) {
	for _, route := range allRoutes() {
		request := newRequest(route.method, route.target(), bodyFor(route.method))
		prepare(request)
		if reply := r.serve(request); reply.Code == 401 || reply.Code == 403 || reply.Code >= 500 {
			t.Errorf("%s at %q gets %d %s", route.pattern, request.Host, reply.Code, reply.Body)
		}
	}
	if !r.hasSeen(t, "k") {
		t.Error("no write took effect")
	}
}

func skipNone(route) bool { return false }

// wrongAuthorizations are close to the right header. The empty one is for none.
func wrongAuthorizations(t *rapid.T) []string {
	at := fromEitherEnd(t, len(testToken))
	before, after := testToken[:at], testToken[at+1:]
	text := rapid.StringMatching(`[!-~]{1,8}`).Draw(t, "text")
	return []string{
		"Bearer " + before, "Bearer " + after, "Bearer " + before + string(testToken[at]^1) + after,
		"Bearer " + testToken + text, "Bearer " + text + testToken, "Bearer " + text,
		"Bearer " + strings.ToLower(testToken), "Bearer " + testToken + " " + text,
		"Bearer" + text + " " + testToken, "Basic " + testToken, testToken, "Bearer" + testToken,
		"Basic " + base64.StdEncoding.EncodeToString([]byte(":"+testToken)), "Bearer ", "Bearer", "",
	}
}

func TestEveryRouteAndMethodNeedsTheWholeToken(t *testing.T) {
	r := newRegister(t, testToken)
	isOpen := func(route route) bool { return route.pattern == "GET /v1/health" }
	rapid.Check(t, func(t *rapid.T) {
		authorizations := wrongAuthorizations(t)
		// Each request takes the next header, so over the cases every route meets every kind.
		sent := rapid.Int32Min(0).Draw(t, "first header") % int32(len(authorizations))
		r.expectRefusals(t, http.StatusUnauthorized, isOpen, func(request *http.Request) {
			if authorization := authorizations[int(sent)%len(authorizations)]; authorization != "" {
				request.Header.Set("Authorization", authorization)
			}
			sent++
			// Neither the address of the client nor a token in another place counts.
			request.RemoteAddr = "127.0.0.1:1"
			request.Header.Set("Cookie", "token="+testToken)
		})
	})
	if reply := r.ask("GET", "/v1/health", ""); reply.Code != http.StatusOK {
		t.Errorf("the health check gets %d %s", reply.Code, reply.Body)
	}
	for _, scheme := range []string{"Bearer ", "bearer "} {
		r.expectAccess(t, func(request *http.Request) {
			request.Host = "validator.example"
			request.Header.Set("Authorization", scheme+testToken)
		})
	}
}

func TestEveryRouteAndMethodRefusesAWebPageEvenWithTheToken(t *testing.T) {
	rigs := []*rig{newRegister(t, ""), newRegister(t, testToken)}
	origins := rapid.StringMatching(`|null|https?://(localhost|127\.0\.0\.1|[a-z]{1,5}\.example)(:7700)?`)
	sites := rapid.StringMatching(`cross-site|same-site|same-origin|[a-m]{1,5}`)
	rapid.Check(t, func(t *rapid.T) {
		header := http.Header{"Authorization": {"Bearer " + testToken}}
		if rapid.Bool().Draw(t, "has an origin") {
			header.Set("Origin", origins.Draw(t, "origin"))
			header.Set("Sec-Fetch-Site", rapid.SampledFrom([]string{"", "none"}).Draw(t, "site"))
		} else {
			header.Set("Sec-Fetch-Site", sites.Draw(t, "site"))
		}
		r := rigs[rapid.IntRange(0, 1).Draw(t, "has a token")]
		r.expectRefusals(t, http.StatusForbidden, skipNone, func(request *http.Request) { request.Header = header })
	})
	rigs[0].expectAccess(t, func(request *http.Request) { request.Header.Set("Sec-Fetch-Site", "none") })
}

// These names go into a header. Nothing resolves or dials them.
func TestWithoutATokenEveryRouteAndMethodNeedsALoopbackHost(t *testing.T) {
	r := newRegister(t, "")
	rapid.Check(t, func(t *rapid.T) {
		name, number := rapid.StringMatching(`[a-z]{1,5}`).Draw(t, "name"), rapid.IntRange(0, 255).Draw(t, "number")
		hosts := []string{
			name + ".example", "localhost." + name + ".example", name + "localhost", "localhost" + name,
			"127.0.0.1." + name + ".example", "127." + name + ".example", fmt.Sprint("192.0.2.", number),
			fmt.Sprintf("[2001:db8::%x]", number), "0.0.0.0", "[::]", "",
		}
		port, sent := rapid.SampledFrom([]string{"", ":7700"}).Draw(t, "port"), number
		r.expectRefusals(t, http.StatusForbidden, skipNone, func(request *http.Request) {
			request.Host, request.RemoteAddr = hosts[sent%len(hosts)]+port, "127.0.0.1:1"
			request.Header.Set("X-Forwarded-Host", "localhost")
			sent++
		})
	})
	for _, host := range []string{"localhost", "LOCALHOST:7700", "127.0.0.1", "127.1.2.3:1", "[::1]", "[::1]:1"} {
		r.expectAccess(t, func(request *http.Request) { request.Host = host })
	}
}
