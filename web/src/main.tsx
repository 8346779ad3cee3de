import { render } from "preact";
import { followTheme } from "./lib/theme";
import { App } from "./shell/app";
import "./styles/index.css";

followTheme();
render(<App />, document.body.appendChild(document.createElement("div")));
