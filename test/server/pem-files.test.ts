import { createPrivateKey, generateKeyPairSync, X509Certificate } from "node:crypto";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:tls";
import { describe, expect, test } from "vitest";
import { startServer } from "../../src/index.js";
import { withPlainPem } from "../../src/server/pem-files.js";
import { createCertificate, hasOpenssl } from "../support/certificate.js";
import { testServer } from "../support/server.js";

const utf16 = (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le");
const PKCS8 = { type: "pkcs8", format: "pem" };

function savedAs(change) {
  const files = createCertificate();
  const [cert, key] = Object.values(files).map((path) => readFileSync(path, "utf8"));
  const [newCert, newKey] = change(cert, key);
  writeFileSync(files.certFile, newCert);
  writeFileSync(files.keyFile, newKey);
  return { files, ca: cert, options: { tlsCert: files.certFile, tlsKey: files.keyFile } };
}

describe.skipIf(!hasOpenssl)("PEM files", () => {
  test.each([
    ["with a byte order mark", undefined, (text) => `\ufeff${text}`],
    ["in UTF-16", undefined, utf16],
    ["in big-endian UTF-16", "node", (text) => utf16(text).swap16()],
    ["indented", undefined, (text) => text.replace(/^/gm, "  ")],
  ])("serve both ports when saved %s", async (_form, http, save) => {
    const { ca, options } = savedAs((...texts) => texts.map(save));
    const server = await testServer({ ...options, http });
    for (const url of [server.url, server.redisUrl]) {
      const socket = connect({ host: "127.0.0.1", port: Number(new URL(url).port), ca });
      await once(socket, "secureConnect");
      expect(socket.authorized).toBe(true);
      socket.destroy();
    }
  });

  test("are copied only if need be, and no copy stays", async () => {
    const { files } = savedAs((cert, key) => [cert, utf16(key)]);
    const used = await withPlainPem(files, async (plain) => plain);
    expect([used.certFile, existsSync(used.keyFile)]).toEqual([files.certFile, false]);
  });

  const otherKey = (...kind) => generateKeyPairSync(...kind).privateKey.export(PKCS8);
  const locked = (key) =>
    createPrivateKey(key).export({ ...PKCS8, cipher: "aes-128-cbc", passphrase: "word" });
  test.each([
    ["does not match the certificate", (cert) => [cert, otherKey("ec", { namedCurve: "P-256" })]],
    ["does not match the certificate", (cert) => [cert, otherKey("ed25519")]],
    ["swapped", (cert, key) => [key, cert]],
    ["passphrase", (cert, key) => [cert, locked(key)]],
    ["no BEGIN CERTIFICATE", (cert, key) => [new X509Certificate(cert).raw, key]],
    ["no BEGIN PRIVATE KEY", (cert) => [cert, cert]],
  ])("are refused with: %s", async (cause, change) => {
    await expect(startServer(savedAs(change).options)).rejects.toThrow(cause);
  });
});
