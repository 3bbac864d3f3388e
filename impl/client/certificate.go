package client

import (
	"bytes"
	"context"
	"encoding/hex"
	"net/url"
	"strconv"

	"casanova/spec"
)

// CertificateFormat is the version of a Certificate.
const CertificateFormat = "casanova-certificate/1"

// These bounds are above what a validator sends. Objects have their own, since an empty one
// takes many times its length in memory.
const maxCertificateBytes, maxCertificateObjects = 8 << 20, 1 << 16

// Certificate is several validators' signed statement of an index: spec/certificate.md. Package
// certified checks one. Ids, nonces and signatures are hexadecimal.
type Certificate struct {
	Format  string `json:"format"`
	Network string `json:"network"`
	// Epoch and EpochID are those of the signers.
	Epoch   int    `json:"epoch"`
	EpochID string `json:"epoch_id"`
	Index   string `json:"index"`
	// An index with a winner has Winner, Outcome and Data. One without has Nonce.
	Winner     string       `json:"winner,omitzero"`
	Outcome    spec.Outcome `json:"outcome,omitzero"`
	Data       []byte       `json:"data,omitzero"`
	Nonce      string       `json:"nonce,omitzero"`
	Signatures []Signature  `json:"signatures"`
	// Ends lead from an earlier epoch to that of the signers.
	Ends []End `json:"ends,omitzero"`
}

// Signature is one validator's.
type Signature struct {
	Validator string `json:"validator"`
	Signature string `json:"signature"`
}

// End is the signed change and the cut that ended an epoch.
type End struct {
	Change []byte `json:"change"`
	Cut    string `json:"cut"`
}

// Certificate has the validator collect a certificate, with the ends of the epochs from
// fromEpoch on. It does not check the result.
func (c *Client) Certificate(ctx context.Context, index string, nonce [32]byte, fromEpoch int) (*Certificate, error) {
	query := url.Values{"nonce": {hex.EncodeToString(nonce[:])}, "from": {strconv.Itoa(fromEpoch)}}
	response, err := c.get(ctx, "/v1/certificates/"+escape(index), query)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	body, err := readBody(response, maxCertificateBytes)
	if err != nil {
		return nil, err
	}
	if bytes.Count(body, []byte("{")) > maxCertificateObjects {
		return nil, foreignReply(response)
	}
	certificate := new(Certificate)
	if err := decodeJSON(response, body, certificate, "format", "signatures"); err != nil {
		return nil, err
	}
	return certificate, nil
}

// CallApp calls one of the application's own routes, whose path below /v1/app has these segments.
// It decodes the reply's JSON into reply.
func (c *Client) CallApp(
	ctx context.Context, method string, segments []string, query url.Values, body []byte, reply any,
) error {
	path := "/v1/app"
	for _, segment := range segments {
		path += "/" + escape(segment)
	}
	response, err := c.call(ctx, method, path, query, body)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if !isMarked(response) {
		return foreignReply(response)
	}
	return decodeBody(response, c.replyLimit(), reply)
}
