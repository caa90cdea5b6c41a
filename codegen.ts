/**
 * The `btc-codegen` command, which is `btc codegen`. Install it with
 * `deno install -g -A --name btc-codegen jsr:@btc-toolkit/btc/codegen`.
 *
 * @module
 */

import { mainCodegen } from "./lib/cli/main.ts";

if (import.meta.main) Deno.exit(await mainCodegen(Deno.args));
