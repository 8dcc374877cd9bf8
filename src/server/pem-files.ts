/** Reads a certificate and its key however an editor saved them, and says what is wrong with them. */
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TlsFiles } from "../http/backends/backend.js";
import { encodingOf } from "../http/body-encoding.js";
import { errorText } from "../storage/system-errors.js";

const CERTIFICATE = /-----BEGIN [A-Z0-9 ]*CERTIFICATE-----/;
const KEY = /-----BEGIN [A-Z0-9 ]*PRIVATE KEY-----/;
const ENCRYPTED = /BEGIN ENCRYPTED|Proc-Type: 4,ENCRYPTED/;

interface Pem {
  readonly text: string;
  /** Whether the file holds just this text, but for its line ends. */
  readonly isPlain: boolean;
}

/**
 * uWebSockets.js takes only the names of files, and does not say what is wrong with them. So they are checked
 * here, and any that OpenSSL would misread are copied in plain form to a private folder while `listen` runs.
 */
export async function withPlainPem<T>(files: TlsFiles, listen: (files: TlsFiles) => Promise<T>): Promise<T> {
  const [cert, key] = readPair(files);
  if (cert.isPlain && key.isPlain) return listen(files);
  const folder = mkdtempSync(join(tmpdir(), "stashling-tls-"));
  const plainFile = (path: string, { text, isPlain }: Pem, name: string): string => {
    if (isPlain) return path;
    writeFileSync(join(folder, name), text, { mode: 0o600 });
    return join(folder, name);
  };
  try {
    return await listen({
      certFile: plainFile(files.certFile, cert, "cert.pem"),
      keyFile: plainFile(files.keyFile, key, "key.pem"),
    });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function readPair({ certFile, keyFile }: TlsFiles): [cert: Pem, key: Pem] {
  try {
    const [cert, key] = [readPem(certFile), readPem(keyFile)];
    checkPair(cert.text, key.text);
    return [cert, key];
  } catch (error) {
    throw new Error(
      `TLS needs a PEM certificate in ${certFile} and its key in ${keyFile}: ${errorText(error)}`,
    );
  }
}

function readPem(path: string): Pem {
  const bytes = readFileSync(path);
  const encoding = encodingOf(bytes);
  if (encoding === "utf-32") throw new Error(`${path} is UTF-32 or binary; save it as UTF-8`);
  // In a chain that was joined from several files, a byte order mark may start any line. `trim` removes it.
  const lines = new TextDecoder(encoding).decode(bytes).split(/\r\n?|\n/);
  const text = lines.map((line) => line.trim()).join("\n");
  return { text, isPlain: text === bytes.toString().replaceAll("\r\n", "\n") };
}

function checkPair(cert: string, key: string): void {
  if (!CERTIFICATE.test(cert) && KEY.test(cert) && CERTIFICATE.test(key))
    throw new Error("the two are swapped");
  if (!CERTIFICATE.test(cert)) throw new Error("the first has no BEGIN CERTIFICATE line; convert it to PEM");
  if (!KEY.test(key)) throw new Error("the second has no BEGIN PRIVATE KEY line; convert it to PEM");
  if (ENCRYPTED.test(key)) throw new Error("the key has a passphrase; remove it with openssl pkey");
  const { createPrivateKey, X509Certificate } = require("node:crypto") as typeof import("node:crypto");
  const { createSecureContext } = require("node:tls") as typeof import("node:tls");
  // A context alone would take a key of another algorithm, and then fail every handshake.
  if (!new X509Certificate(cert).checkPrivateKey(createPrivateKey(key)))
    throw new Error("the key does not match the certificate, which must come first in a chain");
  createSecureContext({ cert, key });
}
