// `btc gateway`: lends a node to another machine.

import type { Command } from "../command.ts";
import { attachCommand } from "./attach.ts";
import { grantCommand, listCommand, revokeCommand } from "./grants.ts";
import { serveCommand } from "./serve.ts";

export const commands: Command[] = [
  serveCommand,
  grantCommand,
  listCommand,
  revokeCommand,
  attachCommand,
];
