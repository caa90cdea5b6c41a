/**
 * The `btc` command. Install it with `deno install -g -A --name btc jsr:@btc-toolkit/btc/cli`.
 *
 * @module
 */

import { exitAfter } from "./lib/cli/failure.ts";
import { main } from "./lib/cli/main.ts";
import { commandLine } from "./lib/runtime/mod.ts";

if (import.meta.main) await exitAfter(main(commandLine()));
