"""What the command, the library and QGIS all run: options and a backend in, a result out."""
