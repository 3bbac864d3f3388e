package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"strings"
	"time"

	"casanova/impl/app/records"
	"casanova/impl/devnet"
	"casanova/impl/node"
)

var (
	pathLine    = regexp.MustCompile(`^  (/\S*):$`)
	methodLine  = regexp.MustCompile(`^    (get|put|post|patch|delete):$`)
	placeholder = regexp.MustCompile(`\{\w+\}`)
)

var direct = &http.Client{
	Timeout:       time.Minute,
	Transport:     &http.Transport{DisableKeepAlives: true},
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// withValidator runs a committee of one, and gives use the base URL of its API. It runs records, the
// one application with routes of its own. The routes of the others are known under any.
func withValidator(t tree, use func(api string) ([]string, error)) ([]string, error) {
	dir, err := os.MkdirTemp("", "casanova-compat-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	committee, err := devnet.Create(dir, node.Network{Application: records.Name}, 1, 0)
	if err != nil {
		return nil, err
	}
	defer committee.Close()
	if err := committee.Start(context.Background(), t.casanova); err != nil {
		return nil, err
	}
	return use(committee.Validators[0].API)
}

// recordRoutes takes the routes from the description that a validator serves.
func recordRoutes(t tree) ([]byte, error) {
	routes, err := withValidator(t, func(api string) ([]string, error) {
		response, err := direct.Get(api + "/openapi.yaml")
		if err != nil {
			return nil, err
		}
		defer response.Body.Close()
		description, err := io.ReadAll(response.Body)
		return routesIn(string(description)), err
	})
	if err != nil {
		return nil, err
	}
	return formatList(routes)
}

func routesIn(openAPI string) (routes []string) {
	var path string
	for _, line := range lines(openAPI) {
		if match := pathLine.FindStringSubmatch(line); match != nil {
			path = match[1]
		} else if match := methodLine.FindStringSubmatch(line); match != nil {
			routes = append(routes, strings.ToUpper(match[1])+" "+path)
		}
	}
	return routes
}

// brokenRoutes asks a validator, since a route may be described and not served.
func brokenRoutes(t tree, baseline string) ([]string, error) {
	promised, err := readList(baseline)
	if err != nil {
		return nil, err
	}
	return withValidator(t, func(api string) ([]string, error) { return unserved(api, promised) })
}

func unserved(api string, routes []string) (lost []string, err error) {
	if served, err := serves(api, "GET /never-a-route"); served || err != nil {
		return nil, errors.Join(errors.New("cannot tell a missing route from a served one"), err)
	}
	for _, route := range routes {
		served, err := serves(api, route)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", route, err)
		}
		if !served {
			lost = append(lost, route)
		}
	}
	return lost, nil
}

// serves reports whether a validator knows a route. It sends a made-up request, and counts a refusal by
// the route itself as an answer.
func serves(api, route string) (bool, error) {
	method, path, _ := strings.Cut(route, " ")
	request, err := http.NewRequest(method, api+placeholder.ReplaceAllString(path, "x"), nil)
	if err != nil {
		return false, err
	}
	response, err := direct.Do(request)
	if err != nil {
		return false, err
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusNotFound {
		body, err := io.ReadAll(response.Body)
		return !strings.Contains(string(body), `"no_route"`), err
	}
	redirected := response.StatusCode/100 == 3
	return !redirected && response.StatusCode != http.StatusMethodNotAllowed, nil
}
