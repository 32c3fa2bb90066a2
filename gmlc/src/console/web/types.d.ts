// What the GMLC sends. Only the type checker reads this file; /openapi.json describes the members.

interface Position { lat: number; lon: number }

/** A TS 29.572 GeographicArea. */
interface Shape {
  shape: string;
  point?: Position;
  pointList?: Position[];
  uncertainty?: number;
  uncertaintyEllipse?: { semiMajor: number; semiMinor: number; orientationMajor: number };
  altitude?: number;
  innerRadius?: number;
  uncertaintyRadius?: number;
  offsetAngle?: number;
  includedAngle?: number;
}

interface CallSummary {
  id: string;
  startedAt: string;
  endedAt?: string;
  esrk?: string;
  zoneId?: string;
  noOverride?: string;
  caller: { callback?: string; imsi?: string; imei?: string };
}

interface CallList { calls: CallSummary[]; total: number; live: number; liveByZone: Record<string, number> }

interface Fix {
  source: string;
  fast: boolean;
  location: Shape;
  uncertainty?: number;
  time: string;
  tooOld: boolean;
  method?: string;
  caveats: string[];
}

interface Chance { zoneId: string; probability: number }

interface Call extends CallSummary {
  endCause?: string;
  msc?: string;
  mscEsrk?: string;
  esrd?: string;
  cell?: { id: string; location?: Shape; address?: string };
  fixes: Fix[];
  probability?: number;
  alternatives: Chance[];
  timeline: { ms: number; step: string }[];
}

interface Pool { zoneId: string; free: number; inUse: number; resting: number; esrd?: string }

interface Link { name: string; state: string; pointCodes: string[]; lastProblem: string | null }

interface Status {
  version: string;
  time: string;
  client: string;
  role: string;
  zones?: string[];
  pools: Pool[];
  links: Link[];
}

interface Check { name: string; ok: boolean; detail: string }

interface Edition { service: string; mapVersion: string; zones: number; inProcess: boolean }

interface Routing {
  zone?: { zoneId: string; name: string; match: string; probability?: number; alternatives?: Chance[] };
  noOverride?: string;
}

interface Drawing {
  mapVersion: string;
  features: { properties: { zoneId: string; name: string }; geometry: GeoJSON.MultiPolygon }[];
}

interface Defect {
  properties: { kind: string; zones: string[]; detail: string; areaM2: number; lat: number; lon: number };
  geometry: GeoJSON.MultiPolygon | GeoJSON.Point;
}
