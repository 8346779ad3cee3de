import type { DriveTab, Page } from "../shell/page";

/** The tabs of the Set-up section, at #/commissioning/PATH. */
export const commissioningPages: Page[] = [];

/** More tabs for each drive's page. */
export const commissioningDriveTabs: DriveTab[] = [];
