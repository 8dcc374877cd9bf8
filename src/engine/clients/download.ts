import type { Buffer } from "node:buffer";
import type { Link } from "../session.js";

/** Raw bytes that are made only as fast as the client takes them. */
export interface Download {
  readonly pieces: Iterator<Buffer>;
  /** Called once, when the connection has ended in whatever way. */
  release(): void;
}

export interface DownloadLink extends Link {
  /** Sends it in place of all further replies, and then ends the connection. */
  download(download: Download): void;
}

export function canDownload(link: Link | undefined): link is DownloadLink {
  return link !== undefined && "download" in link;
}
