// Writes dist/btc and dist/btc-codegen. Arguments go to `deno compile`, as in `--target=…`.

import { linkCodegen, mustRun } from "./command.ts";

await mustRun(Deno.execPath(), ["compile", "-A", "--output=dist/btc", ...Deno.args, "cli.ts"]);
linkCodegen((Deno.args.join() || Deno.build.os).includes("windows") ? ".exe" : "");
