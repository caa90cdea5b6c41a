/**
 * The `btc` command. Install it with `deno install -g -A --name btc jsr:@btc-toolkit/btc/cli`.
 *
 * @module
 */

import { main } from "./lib/cli/main.ts";
import { commandLine, exit } from "./lib/runtime/mod.ts";

if (import.meta.main) exit(await main(commandLine()));
