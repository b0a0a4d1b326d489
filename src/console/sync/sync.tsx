import type { ReactNode } from "react";
import {
  ContainerActivityDocument,
  type ContainerDetailFragment,
  DevicesDocument,
} from "../api/operations.generated.ts";
import { Await, useCursor, useRequest } from "../api/use-request.tsx";
import { useSession } from "../shell/session.ts";
import { counted, formatNumber, Time } from "../ui/format.tsx";
import { Card, Table } from "../ui/layout.tsx";
import { BadgePill } from "../ui/pill.tsx";
import { Empty } from "../ui/states.tsx";
import { Charts } from "./charts.tsx";
import { Incidents } from "./incidents.tsx";

export function SyncTab({ container }: { container: ContainerDetailFragment }): ReactNode {
  const { data: api } = useSession();
  const activity = useRequest(api, ContainerActivityDocument, { container: container.id }, { everyMs: 2000 });
  return (
    <div className="stack">
      <Await loaded={activity}>{(data) => <Charts series={data.activity} />}</Await>
      <Devices container={container} />
      <Incidents container={container} />
    </div>
  );
}

function Devices({ container }: { container: ContainerDetailFragment }): ReactNode {
  const { data: api } = useSession();
  const { after, pager } = useCursor();
  const loaded = useRequest(api, DevicesDocument, { container: container.id, after }, { everyMs: 2000 });
  const about = container.syncSettings.badging
    ? "What each device has received, as far as the server knows."
    : "Badges are off, so the server does not track what devices receive.";
  return (
    <Card title="Devices" about={about}>
      <Await loaded={loaded}>
        {({ devices }) => (
          <>
            {devices.items.length === 0 ? (
              <Empty icon="device" title="No device has synced yet">
                A device appears here when a client first opens this container.
              </Empty>
            ) : (
              <Table headings={["Device", "User", "Last contact", "Lag", "Commits sent", "Badge"]}>
                {devices.items.map((device) => (
                  <tr key={device.id}>
                    <td className="mono clip">{device.id}</td>
                    <td className="clip">{device.subject ?? <span className="muted">No user</span>}</td>
                    <td className="muted">
                      <Time at={device.lastContactAt} />
                    </td>
                    <td>{device.lag === null ? "–" : device.lag === 0 ? "None" : counted(device.lag, "revision")}</td>
                    <td>{formatNumber(device.lastSequence)}</td>
                    <td>
                      <BadgePill badge={device.badge} />
                    </td>
                  </tr>
                ))}
              </Table>
            )}
            {pager(devices)}
          </>
        )}
      </Await>
    </Card>
  );
}
