// `btc gateway attach`: serves a grant to local programs until Ctrl-C or SIGTERM.

import { abortable } from "../../common/async.ts";
import { addressOf } from "../../config/url.ts";
import { attach } from "../../gateway/attach/attach.ts";
import { type Command, defineCommand } from "../command.ts";
import { warn, warning } from "../output.ts";
import { parseHostAndPort, required } from "./flags.ts";

export const attachCommand: Command = defineCommand({
  name: "gateway attach",
  summary: "Serve a grant over local HTTP, so that bitcoin-cli and other programs can use it.",
  args: [{ name: "file", help: "the .cap file, which holds the URI of the grant" }],
  flags: {
    listen: {
      kind: "value",
      placeholder: "host:port",
      help: "the loopback address to listen on; the port 0 picks a free one",
    },
    cookie: {
      kind: "value",
      placeholder: "file",
      help: "where to write the cookie that programs log in with; it is removed on exit",
    },
  },
  examples: ["btc gateway attach indexer.cap --listen 127.0.0.1:8339 --cookie indexer.cookie"],
  async run({ args: [capFile], flags, signal }): Promise<void> {
    const listen = parseHostAndPort("listen", required("listen", flags.listen));
    const cookieFile = required("cookie", flags.cookie);
    await using attachment = await attach({ capFile, listen, cookieFile, warn: warning, signal });
    warn(`listening on ${addressOf(attachment.address)}`);
    await abortable(new Promise(() => {}), signal);
  },
});
