// `btc gateway serve`: runs a gateway until Ctrl-C or SIGTERM, and prints its log.

import { abortable } from "../../common/async.ts";
import { printable } from "../../common/text.ts";
import { addressOf } from "../../config/url.ts";
import { serveGateway } from "../../gateway/gateway.ts";
import type { LogEntry } from "../../gateway/log.ts";
import { type Command, defineCommand, UsageError } from "../command.ts";
import { print, printJson, roomForOutput, warn, warning } from "../output.ts";
import { DIR_FLAG, parseHostAndPort, parsePublicAddress, required } from "./flags.ts";

function printLine({ time, grant, method, outcome, count, ms, sent, detail }: LogEntry): void {
  const calls = count > 1 ? `${method} x${count}` : method;
  const result = sent === false ? `${outcome}, not sent` : outcome;
  print(printable([time, grant, calls, result, `${ms} ms`, detail].filter(Boolean).join("  ")));
}

export const serveCommand: Command = defineCommand({
  name: "gateway serve",
  summary: "Lend a node to the holders of grants, over TLS, and print a line for each call.",
  flags: {
    ...DIR_FLAG,
    listen: {
      kind: "value",
      placeholder: "host:port",
      help: "where to listen; the port 0 picks a free one",
    },
    address: {
      kind: "value",
      placeholder: "host:port",
      help: "the address that goes into URIs (default: that of --listen)",
    },
    json: { kind: "switch", help: "print the log as one object a line" },
  },
  connects: true,
  examples: ["btc gateway serve -regtest --dir gateway --listen 127.0.0.1:7000"],
  async run({ flags, connection, signal }): Promise<void> {
    const dir = required("dir", flags.dir);
    const listen = parseHostAndPort("listen", required("listen", flags.listen));
    const address = flags.address === undefined ? undefined : parsePublicAddress(flags.address);
    if (connection.flags?.some((flag) => flag.startsWith("-rpcwallet"))) {
      throw new UsageError("A gateway takes no -rpcwallet: give each grant its --wallet");
    }
    const printEntry = flags.json ? printJson : printLine;

    // The log is the record of who did what, so a reader that falls behind slows the calls down.
    function log(entries: readonly LogEntry[]): Promise<void> {
      for (const entry of entries) printEntry(entry);
      return roomForOutput().catch(() => {});
    }

    const options = { dir, listen, address, node: connection, log, warn: warning };
    await using gateway = await serveGateway(options);
    const place = addressOf({ host: listen.host, port: gateway.port });
    warn(`listening on ${place}, with the key sha-256:${gateway.keyDigest}`);
    await abortable(new Promise(() => {}), signal);
  },
});
