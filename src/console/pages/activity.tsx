import type { ReactNode } from "react";
import type { Api } from "../api/api.ts";
import { ServerActivityDocument } from "../api/operations.generated.ts";
import { Await, useRequest } from "../api/use-request.tsx";
import { Charts } from "../sync/charts.tsx";
import { Page } from "../ui/layout.tsx";

export function ActivityPage({ api }: { api: Api }): ReactNode {
  const loaded = useRequest(api, ServerActivityDocument, {}, { everyMs: 2000 });
  return (
    <Page
      title="Activity"
      about="All apps on this server. A container's own figures, devices and conflicts are in its Sync tab."
    >
      <div className="large-charts">
        <Await loaded={loaded}>{({ serverActivity }) => <Charts series={serverActivity} />}</Await>
      </div>
    </Page>
  );
}
