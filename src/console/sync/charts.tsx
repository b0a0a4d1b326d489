import type { ReactNode } from "react";
import type { SeriesFragment } from "../api/operations.generated.ts";
import { Chart } from "../ui/chart.tsx";

export function Charts({ series }: { series: SeriesFragment }): ReactNode {
  const { stepSeconds } = series;
  return (
    <div className="charts">
      <Chart title="Writes" unit="per second" values={series.writesPerSecond} stepSeconds={stepSeconds} />
      <Chart title="Commit latency" unit="ms, mean" values={series.latencyMs} stepSeconds={stepSeconds} />
      <Chart title="Connections" unit="listening" values={series.connections} stepSeconds={stepSeconds} />
    </div>
  );
}
