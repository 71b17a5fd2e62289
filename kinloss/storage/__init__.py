"""Files and folders: the saved formats, and writing them so that nothing is lost. Nothing here knows of results."""
