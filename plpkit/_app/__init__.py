"""The browser app: `server` starts Streamlit, which runs `page` anew at each change."""
