// The container's health check. It exits with 0 if the server that the STASHLING_* variables describe answers.
const { STASHLING_PORT: port, STASHLING_TLS_CERT: certificate } = process.env;

// The certificate names the public host and not loopback, and nothing secret is sent.
const request = { host: "127.0.0.1", port, path: "/_/health", rejectUnauthorized: false };

require(certificate ? "node:https" : "node:http").get(request, ({ statusCode }) => {
  process.exit(statusCode === 200 ? 0 : 1);
});
