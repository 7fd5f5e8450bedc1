// Starts the parts of the page.

import { startAlarms } from "./alarms.js";
import { startCharts } from "./charts.js";
import { startMap } from "./map.js";
import { startNodePanel } from "./node-panel.js";
import { startNodeTable } from "./node-table.js";
import { startPlans } from "./plans.js";
import { startPolling } from "./poll.js";
import { startPreview } from "./preview.js";
import { startSummary } from "./summary.js";
import { startUnlocking } from "./unlock.js";

startSummary();
startMap();
startNodePanel();
startNodeTable();
startCharts();
startAlarms();
startPlans();
startPreview();
await startUnlocking();
startPolling();
