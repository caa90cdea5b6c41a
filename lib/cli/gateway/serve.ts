// `btc gateway serve`: runs a gateway until Ctrl-C or SIGTERM, and prints its log.

import { abortable } from "../../common/async.ts";
import { addressOf } from "../../config/url.ts";
import { serveGateway } from "../../gateway/gateway.ts";
import type { Log } from "../../gateway/log.ts";
import { type Command, defineCommand, UsageError } from "../command.ts";
import { warn, warning } from "../output.ts";
import { DIR_FLAG, parseHostAndPort, parsePublicAddress, required } from "./flags.ts";
import { LogPrinter } from "./log_printer.ts";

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
    using printer = new LogPrinter(flags.json);
    const log: Log = (entries) => printer.add(entries);
    const options = { dir, listen, address, node: connection, log, warn: warning };
    await using gateway = await serveGateway(options);
    const place = addressOf({ host: listen.host, port: gateway.port });
    warn(`listening on ${place}, with the key sha-256:${gateway.keyDigest}`);
    await abortable(new Promise(() => {}), signal);
  },
});
