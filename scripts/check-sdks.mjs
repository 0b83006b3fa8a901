// Runs `lint` or `typecheck` for every SDK.
import { SDKS } from "./sdk-tasks.mjs";

for (const sdk of SDKS) await sdk[process.argv[2]]();
