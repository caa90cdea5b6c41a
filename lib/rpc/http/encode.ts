// Writes a JSON-RPC or REST request as HTTP/1.1.

import { ConfigError } from "../../common/errors.ts";
import type { HttpTarget } from "../../config/target.ts";
import { addressOf } from "../../config/url.ts";
import { walletPath } from "../message.ts";
import type { Exchange } from "../transport.ts";

/** Core refuses a larger body. */
const MAX_REQUEST_SIZE = 32 * 2 ** 20;
const encoder = new TextEncoder();

/** Gives the bytes of a request, which logs in with the header line `authorization`. */
export type RequestEncoder = (exchange: Exchange, authorization: string) => Uint8Array;

function headerLinesOf({ endpoint, headers }: HttpTarget): string {
  const defaultPort = endpoint.secure ? /:443$/ : /:80$/;
  const lines = new Map([
    ["host", `Host: ${addressOf(endpoint).replace(defaultPort, "")}\r\n`],
    ["content-type", "Content-Type: application/json\r\n"],
  ]);
  for (const [name, value] of Object.entries(headers)) {
    lines.set(name.toLowerCase(), `${name}: ${value}\r\n`);
  }
  return [...lines.values()].join("");
}

export function requestEncoder(target: HttpTarget): RequestEncoder {
  const { path, query } = target.endpoint;
  const headerLines = headerLinesOf(target);
  // A call's wallet takes the place of one that the URL names.
  const beforeWallet = path.replace(/\/wallet\/.*|\/$/, "");
  return ({ body, wallet, restPath }, authorization) => {
    // REST needs no login, but a proxy before the node may.
    if (restPath) {
      const line = `GET ${beforeWallet}${restPath}${query} HTTP/1.1`;
      return encoder.encode(`${line}\r\n${headerLines}${authorization}\r\n`);
    }
    const place = wallet === undefined ? path : beforeWallet + walletPath(wallet);
    const isAscii = !/[\u0080-\uffff]/.test(body);
    const length = isAscii ? body.length : encoder.encode(body).length;
    if (length > MAX_REQUEST_SIZE) {
      throw new ConfigError(`Cannot send ${length} bytes: a node takes 32 MiB in one request`);
    }
    const head = `POST ${place}${query} HTTP/1.1\r\n${headerLines}${authorization}`;
    return encoder.encode(`${head}Content-Length: ${length}\r\n\r\n${body}`);
  };
}
